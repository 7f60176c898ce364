import { z } from 'zod';
import { DEFAULT_SETTINGS, inherit } from '../../upstream/settings.ts';
import type { Folder } from '../folder.ts';
import type { Config, ServiceConfig } from '../model.ts';
import { fallback } from './fallback.ts';
import { mapOf, origin, serviceId } from './http-values.ts';
import { balancer, breaker, health, orNone, retry } from './resilience.ts';
import { type DnsName, dnsName } from './sources.ts';
import { duration, filePath, flag, integer, list, oneOf, text } from './values.ts';

/** These are not in the schema, where they would hide what a service leaves to `serviceDefaults`. */
export const SERVICE_DEFAULTS: ServiceConfig = DEFAULT_SETTINGS;

const describedInstance = z
  .object({
    url: origin.describe('Scheme, host and port.'),
    zone: text.optional().describe('For zone preference and avoidance.'),
    weight: integer(0, 1_000_000, 'a weight').optional().describe('For the weighted rule. Default 1.'),
    metadata: z.record(z.string(), text).optional().describe('For a rule of your own.'),
  })
  .transform(({ weight, ...instance }) =>
    weight === undefined
      ? instance
      : { ...instance, metadata: { ...instance.metadata, weight: String(weight) } },
  );

const instance = z.union([describedInstance, origin.transform((url) => ({ url }))]);

function service(folder: Folder) {
  const tls = z.object({
    verify: flag
      .optional()
      .describe("Check the origin's certificate against the host in its URL. Default true."),
    ca: filePath(folder)
      .optional()
      .describe(
        'A PEM file with the authorities to trust. If it becomes unreadable, what it last held serves.',
      ),
  });
  return z.object({
    instances: list(instance)
      .optional()
      .describe(
        'Fixed addresses, as URLs or with a weight, zone and metadata. With them, the registry is not asked. Ribbon: listOfServers.',
      ),
    protocol: oneOf('http1', 'http2')
      .optional()
      .describe(
        "http2 for gRPC and other HTTP/2 origins, over TLS for https and in plain text for http, with no fallback. A connection carries up to 100 calls. WebSockets and a plugin's host.service stay on HTTP/1.1. Default http1.",
      ),
    timeout: duration
      .optional()
      .describe(
        "The time for each attempt, from the request's last byte to the response's headers, and for any pause in which the origin takes no more of an upload. Past it, the client gets 504. Default 30s. Ribbon: ReadTimeout. For url routes: zuul.host.socket-timeout-millis.",
      ),
    connectTimeout: duration
      .optional()
      .describe('The time to open a connection, with its TLS handshake. Default 2s. Ribbon: ConnectTimeout.'),
    stallTimeout: orNone(duration)
      .optional()
      .describe(
        "The longest silence within a response's body. It spares event streams and upgrades, but cuts a quiet NDJSON stream or long poll, so give such a route none. Default none. Spring's keys for timeout set it too.",
      ),
    tls: tls.optional().describe('For https origins.'),
    retryable: flag.optional().describe('Whether a failed request may be tried again. Default false.'),
    retry: retry.optional().describe('How a retryable request is tried again.'),
    balancer: balancer(folder).optional().describe('How an instance is chosen.'),
    health: health.optional().describe('When an instance is skipped.'),
    breaker: breaker.optional().describe('When calls stop being made.'),
    fallback: fallback.optional().describe('What answers when a call fails.'),
  });
}

export function serviceSections(folder: Folder) {
  const settings = service(folder);
  const single = settings
    .extend({
      dns: dnsName.optional().describe('Its instances are the SRV records of a name, or a host:port.'),
    })
    .refine(({ dns, instances }) => !dns || !instances, 'takes dns or instances, not both');
  return {
    services: mapOf(serviceId, single).prefault({}).describe('Settings for single services, by id.'),
    serviceDefaults: settings.prefault({}).describe('Settings for every service.'),
    urlDefaults: settings
      .omit({ instances: true })
      .prefault({})
      .describe('Settings for url routes, where they differ from serviceDefaults.'),
  };
}

type Overrides = z.output<ReturnType<typeof service>>;

/** Fills in what each service, and url routes, leave to the defaults. */
export function completeServices(given: {
  services: Record<string, Overrides & { dns?: DnsName }>;
  discovery: { nacos?: object };
  serviceDefaults: Overrides;
  urlDefaults: Overrides;
}): Pick<Config, 'services' | 'serviceDefaults' | 'urlDefaults'> {
  // Nacos and SRV records give weights, which count unless the file names a rule.
  const defaultsWith = (hasWeights: unknown) =>
    inherit(
      inherit(SERVICE_DEFAULTS, hasWeights ? { balancer: { rule: 'weighted' } } : {}),
      given.serviceDefaults,
    );
  const serviceDefaults = defaultsWith(given.discovery.nacos);
  const urlDefaults = inherit(serviceDefaults, given.urlDefaults);
  delete urlDefaults.instances;
  const services = Object.entries(given.services).map(([id, own]) => {
    const service = inherit(own.dns ? defaultsWith(!own.dns.port) : serviceDefaults, own);
    if (own.dns) delete service.instances;
    return [id, service] as const;
  });
  return { serviceDefaults, urlDefaults, services: new Map(services) };
}
