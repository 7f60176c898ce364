import type { Config } from '../../config/model.ts';
import { explain as explainRequest, type Explanation } from '../../gateway/routing/explain.ts';
import { RouteTable } from '../../gateway/routing/route-table.ts';
import { UserError } from '../../runtime/errors.ts';
import { type ConfigOptions, ConfigReader } from '../config-reader.ts';

interface ExplainOptions extends ConfigOptions {
  json?: boolean;
  /** `Name: value` lines. */
  header?: string[];
  /** Services to treat as registered. */
  service?: string[];
}

export async function explain(method: string, url: string, options: ExplainOptions): Promise<void> {
  const { config } = await new ConfigReader(options).load();
  const registered = (options.service ?? []).map((serviceId) => serviceId.toLowerCase());
  const headers = Object.fromEntries((options.header ?? []).map(parseHeader));
  const result = explainRequest(new RouteTable(config, () => registered), method, url, headers);
  console.log(options.json ? JSON.stringify(result, null, 2) : describe(result, config));
}

function parseHeader(line: string): [string, string] {
  const colon = line.indexOf(':');
  if (colon < 1) throw new UserError('--header takes "Name: value"');
  return [line.slice(0, colon).trim().toLowerCase(), line.slice(colon + 1).trim()];
}

function describe(result: Explanation, config: Config): string {
  if (result.route === null) {
    const mayBeAutomatic = result.status === 404 && !config.routing.ignoredServices.includes('*');
    const hint = mayBeAutomatic
      ? '\nTo count a registered service and its automatic route, add --service ID.'
      : '';
    return `${result.status}: ${result.reason}${hint}`;
  }
  const fixed = config.services.get(result.serviceId ?? '')?.instances;
  const rows = {
    Route: `${result.route} (${result.pattern}${result.automatic ? ', automatic' : ''})`,
    Service:
      result.serviceId &&
      `${result.serviceId} (${fixed?.map(({ url }) => url).join(', ') ?? 'from the registry'})`,
    Split: result.split?.map(({ serviceId, weight }) => `${serviceId} ${weight}`).join(', '),
    URL: result.url,
    Path: result.upstreamPath,
    Query: result.upstreamQuery,
    Prefix: result.forwardedPrefix,
    Drops: result.droppedHeaders?.join(', '),
  };
  return Object.entries(rows)
    .flatMap(([name, value]) => (value ? [`${name.padEnd(8)} ${value}`] : []))
    .join('\n');
}
