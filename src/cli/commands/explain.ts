import { isIP } from 'node:net';
import { type ConfigOptions, ConfigReader } from '../../app/config-reader.ts';
import { offlineEngine, offlineExplainer } from '../../app/offline.ts';
import type { PlacedConfig } from '../../config/build.ts';
import type { Config } from '../../config/model.ts';
import type { LiveExplanation } from '../../gateway/actuator/forecast.ts';
import { explain as explainRequest, type Explanation, NO_ROUTE } from '../../gateway/explain/explain.ts';
import { reportPlugins } from '../../gateway/plugins/report.ts';
import { UserError } from '../../runtime/errors.ts';
import { createLogger } from '../../runtime/log.ts';
import { askGateway } from '../ask-gateway.ts';
import { parseHeader } from '../flags.ts';

interface ExplainOptions extends ConfigOptions {
  json?: boolean;
  /** `Name: value` lines. */
  header?: string[];
  /** Services to treat as registered. */
  service?: string[];
  /** The client's address. */
  from?: string;
  /** The URL of a running gateway, to ask in place of the file. */
  gateway?: string;
}

export async function explain(method: string, url: string, options: ExplainOptions): Promise<void> {
  if (options.from !== undefined && !isIP(options.from)) throw new UserError('--from expects an IP address');
  if (options.gateway !== undefined) {
    if (options.from) throw new UserError('--from works on a file, and not with --gateway');
    const answer = await askGateway(options.gateway, method, url, options.header ?? []);
    return console.log(options.json ? JSON.stringify(answer, null, 2) : describe(answer));
  }
  const reader = new ConfigReader(options);
  const loaded = await reader.load();
  const { config } = loaded;
  const registered = (options.service ?? []).map((serviceId) => serviceId.toLowerCase());
  const headers = (options.header ?? []).map(parseHeader);
  const plugins = await askPlugins(loaded, reader.filtersFolder);
  const explainer = { ...offlineExplainer(config, registered, plugins), address: options.from };
  const result = explainRequest(explainer, method, url, headers);
  console.log(options.json ? JSON.stringify(result, null, 2) : describe(result, config));
}

/** A plugin can describe itself only once it is set up, so they are set up and closed again. */
async function askPlugins(loaded: PlacedConfig, filtersFolder: string) {
  const { config } = loaded;
  if ([config, ...config.routes].every(({ plugins = {} }) => Object.keys(plugins).length === 0))
    return undefined;
  const engine = offlineEngine({ filtersFolder, features: [], log: createLogger('silent') });
  try {
    // A `setup` must not write to the store that the running gateways share.
    const { snapshot } = await engine.builder.build({ ...loaded, config: { ...config, redis: undefined } });
    const reports = reportPlugins(snapshot.running, snapshot.table, snapshot.chains);
    for (const { fault } of reports) if (fault) console.error(`warning: ${fault}`);
    return { uses: snapshot.uses, reports };
  } finally {
    await engine.close();
  }
}

/** A running gateway's answer comes without `config`. */
function describe(result: LiveExplanation, config?: Config): string {
  if (result.endpoint) return `${result.reason}`;
  if (result.route === null) {
    const mayBeAutomatic =
      result.reason === NO_ROUTE && config && !config.routing.ignoredServices.includes('*');
    const hint = mayBeAutomatic
      ? '\nTo count a registered service and its automatic route, add --service ID.'
      : '';
    return `${result.status}: ${result.reason}${hint}`;
  }
  const { features = [], plugins = [], guards: { sharedWith } = {} } = result;
  const { instances: fixed, dns } = config?.services.get(result.serviceId ?? '') ?? {};
  const found = dns ? `from DNS: ${dns.name}` : 'from the registry';
  const rows = {
    Route: `${result.route} (${result.pattern}${result.automatic ? ', automatic' : ''})`,
    When: result.conditions?.join('; '),
    Service:
      result.serviceId && !config
        ? result.serviceId
        : result.serviceId &&
          `${result.serviceId} (${fixed?.map(({ url }) => url).join(', ') ?? (result.serviceId === 'nginx-manager' ? 'built in' : found)})`,
    Split: result.split?.map(({ serviceId, weight }) => `${serviceId} ${weight}`).join(', '),
    URL: result.url,
    ...(!result.answeredBy && {
      Path: result.upstreamPath,
      Query: result.upstreamQuery,
      Prefix: result.forwardedPrefix,
      Drops: result.droppedHeaders?.join(', '),
    }),
    Then: result.forward && describeForward(result.forward),
    ...Object.fromEntries(features.map(({ label, text }) => [label, text])),
    Shared: sharedWith && `the guards of ${sharedWith.join(', ')}, whose target this request could reach`,
  };
  const ofPlugins = plugins.map(({ name, settings, description }) => [
    'Plugin',
    `${name} ${JSON.stringify(settings)}${description ? `: ${description}` : ''}`,
  ]);
  const now =
    result.live?.map(({ target, text }) => ['Now', result.split ? `${target}: ${text}` : text]) ?? [];
  return [...Object.entries(rows), ...ofPlugins, ...now]
    .flatMap(([name = '', value]) => (value ? [`${name.padEnd(8)} ${value}`] : []))
    .join('\n');
}

function describeForward({
  route,
  serviceId,
  url,
  answeredBy,
  upstreamPath,
  status,
  reason,
}: Explanation): string {
  if (route === null) return [status, reason].filter(Boolean).join(': ');
  return `route ${route} sends ${upstreamPath} to ${serviceId ?? url ?? answeredBy ?? 'its split'}`;
}
