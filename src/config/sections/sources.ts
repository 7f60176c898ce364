// The sources of instances other than Eureka.
import { isIP } from 'node:net';
import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { mapOf, parseHttpUrl, serviceId } from './http-values.ts';
import { duration, filePath, filledList, flag, integer, list, oneOf, text, trimmed } from './values.ts';

/** Without a trailing slash. It is refused without a quote, as it may hold a password. */
function serverUrl(example: string) {
  const { protocol, port, pathname } = new URL(example);
  return trimmed('a URL', (value) => value).transform((value, context) => {
    const isBare = !value.includes('://');
    const url = parseHttpUrl(isBare ? `${protocol}//${value}` : value);
    if (!url || url.href !== url.origin + url.pathname) {
      const message = `expected a URL such as ${example}, with no password or query`;
      context.issues.push({ code: 'custom', input: value, message });
      return z.NEVER;
    }
    if (isBare && !/:\d+(\/|$)/.test(value)) url.port = port;
    return (url.origin + (url.pathname === '/' ? pathname : url.pathname)).replace(/\/+$/, '');
  });
}

const word = trimmed('text', (value) => value, [{ type: 'string' }, { type: 'number' }, { type: 'null' }]);

const token = word.refine((value) => /^[\x21-\x7E]*$/.test(value), 'expected a token without spaces');

const namespace = trimmed('a namespace such as shop, or *', (value) =>
  /^(\*|[a-z\d]([a-z\d-]*[a-z\d])?)$/.test(value) ? value : undefined,
);

const nameServer = trimmed('an IP address, with or without a port', (value) => {
  const [, host = '', port = 53] = /^\[(.*)\](?::(\d+))?$/.exec(value) ?? /^([^:]*):(\d+)$/.exec(value) ?? [];
  return isIP(value) || (isIP(host) && +port > 0 && +port < 65_536) ? value : undefined;
});

export const dnsName = trimmed(
  'an SRV name such as _http._tcp.orders.internal, or a host name and port such as orders.internal:8080',
  (value) => {
    const [, scheme, name = '', port] = /^(?:(https?):\/\/)?([\w.-]{1,254})(?::(\d+))?$/i.exec(value) ?? [];
    if (!/^\w/.test(name) || isIP(name) || name.includes('..') || (port && (+port < 1 || +port > 65_535)))
      return undefined;
    const isSecure = scheme ? scheme.toLowerCase() === 'https' : /^_https\./i.test(name);
    return { name, isSecure, ...(port ? { port: Number(port) } : {}) };
  },
);

export type DnsName = z.output<typeof dnsName>;

/** A section that may also be written as `true` or `false`. It is undefined when it is off. */
function switchable<Shape extends z.ZodRawShape>(keys: Shape) {
  const section = z.object({ enabled: flag.prefault(true).describe('Default true.'), ...keys });
  type Settings = z.output<typeof section>;
  const short = flag.transform((enabled) => section.parse({ enabled }));
  return z
    .union([section, short])
    .transform((settings): Settings | undefined =>
      (settings as { enabled: boolean }).enabled ? settings : undefined,
    )
    .optional();
}

export function sourceSections(folder: Folder) {
  const tls = z
    .object({
      verify: flag.prefault(true).describe("Whether the server's certificate is checked."),
      ca: filePath(folder).optional().describe('A PEM file of the authorities to trust.'),
    })
    .prefault({})
    .describe('For an https URL. Client certificates are not sent.');
  const tokenFile = filePath(folder).optional().describe('A file with the token. It may change at any time.');

  return {
    kubernetes: switchable({
      url: serverUrl('https://10.0.0.1:6443')
        .optional()
        .describe("The API server. A kubeconfig file is not read. Default: the pod's own."),
      token: token
        .optional()
        .describe("A bearer token. Default: that of the pod's service account, for its own API server."),
      tokenFile,
      tls,
      namespaces: list(namespace)
        .prefault([])
        .describe(
          "The namespaces to watch; * is all. Services of one name in several count as one, so name only namespaces that you trust. Default: the pod's own, or else default.",
        ),
      selector: word.optional().describe('A label selector for Services, such as tier in (web, api).'),
      labels: z.record(z.string(), word).prefault({}).describe('Labels that a Service must have.'),
      portName: word.optional().describe('The port to prefer, where a Service has several.'),
      ports: mapOf(serviceId, word)
        .prefault({})
        .describe('The name of the only port to call, by service, such as { orders: web }.'),
    }).describe("Route to Kubernetes' Services: true in a pod."),
    consul: switchable({
      url: serverUrl('http://127.0.0.1:8500')
        .prefault('http://127.0.0.1:8500')
        .describe("The URL of Consul's agent."),
      token: token
        .optional()
        .describe(
          'An ACL token that may read services and nodes. Consul hides what the token may not read, without an error.',
        ),
      tokenFile,
      tls,
      datacenter: word.optional().describe("The datacenter to ask. Default: the agent's own."),
      datacenters: mapOf(serviceId, word).prefault({}).describe('Another datacenter for single services.'),
      tags: list(word).prefault([]).describe('An instance must have all these tags.'),
      serviceTags: mapOf(serviceId, list(word))
        .prefault({})
        .describe('Other tags for single services, such as { orders: v2 }.'),
      onlyPassing: flag.prefault(false).describe('Whether an instance with a warning is left out too.'),
      consistency: oneOf('default', 'consistent', 'stale')
        .prefault('default')
        .describe("Consul's consistency mode."),
      zoneKey: word.prefault('zone').describe("The metadata that names an instance's zone."),
      maxWatches: integer(0, 100_000)
        .prefault(100)
        .describe(
          "How many services get a blocking query. Further ones are asked every 5s. Each query holds a connection, so raise the agent's http_max_conns_per_client along with this.",
        ),
    }).describe("Route to Consul's services."),
    nacos: switchable({
      url: filledList(serverUrl('http://127.0.0.1:8848/nacos'))
        .prefault(['127.0.0.1'])
        .describe('One server or several, tried in turn. The port defaults to 8848, and the path to /nacos.'),
      username: word.optional().describe('The name to log in with.'),
      password: text.optional().describe('The password to log in with.'),
      tls,
      namespace: word.optional().describe("The namespace's id, and not its name. Default public."),
      groups: list(word)
        .prefault([])
        .describe('The groups to read. Services of one name in several count as one. Default DEFAULT_GROUP.'),
      clusters: list(word).prefault([]).describe('The clusters whose instances count. Default: all.'),
      interval: duration.prefault('2s').describe('Time between polls. Each makes one call for each service.'),
    }).describe("Route to Nacos's services."),
    dns: z
      .object({
        servers: list(nameServer)
          .optional()
          .describe("Name servers. Default: the machine's, with its search list."),
        interval: duration
          .optional()
          .describe("Time between lookups, whatever the records' TTL. Default 2s."),
      })
      .optional()
      .describe('For the services that have a dns key.'),
  };
}
