import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { once } from 'node:events';
import { type IncomingHttpHeaders, type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { buildConfig } from '../app/config.ts';
import { offlineEngine } from '../app/offline.ts';
import { parseSources } from '../config/read/sources.ts';
import { InstanceList } from '../discovery/sources.ts';
import { formatMetrics } from '../gateway/observe/prometheus.ts';
import * as api from '../gateway/plugins/api.ts';
import { PluginLoader } from '../gateway/plugins/loader/loader.ts';
import { toNamedFilter } from '../gateway/plugins/loader/named-filter.ts';
import type { NamedPlugin, Plugin } from '../gateway/plugins/plugin.ts';
import { findFault, findPluginFault, isPlugin } from '../gateway/plugins/validate.ts';
import type { GatewayContext, User } from '../gateway/request/context.ts';
import type { Filter, NamedFilter } from '../gateway/request/filter.ts';
import { FilterFault } from '../gateway/request/request-error.ts';
import { UserError } from '../runtime/errors.ts';
import { parseQuietly } from '../runtime/json.ts';
import { createLogger } from '../runtime/log.ts';
import {
  encode,
  LOOPBACK,
  type Message,
  type OriginAnswer,
  type SentRequest,
  startOrigin,
} from './stand-in-origin.ts';
import { StandInTargets } from './stand-in-targets.ts';

/** A filter, a plugin, or the file of one. `never` admits any type of state. */
type Subject = Filter<never> | Pick<Plugin<never, never>, 'setup'> | string | URL;

export interface TestRequest extends Message {
  /** Default GET, or POST with a body. */
  method?: string;
  /** With the query. Its first segment names a registered service. Default `/service/`. */
  path?: string;
  /** The caller, as if authentication had found them. */
  user?: Partial<User> & { id: string };
  /** Sends an admin token, as a plugin's endpoints need. */
  admin?: boolean;
}

export interface TestGatewayOptions {
  /** What every service and URL answers. Default: an empty 200. */
  origin?: OriginAnswer;
  /** The text of a `routes.yml`, or the same as an object. */
  config?: string | object;
  /** For each plugin that is given, on every route. A plugin that `config` names has only the settings there. */
  settings?: unknown;
}

export interface FilterTestOptions extends TestRequest, TestGatewayOptions {}

export interface FilterTestResult {
  /** These four are what the client got. */
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  /** Absent unless the answer is JSON. */
  json: unknown;
  /** What the origin got, and who it stood for. Absent if it was not called. */
  upstream?: SentRequest & { serviceId?: string; url?: string };
  state: Record<string, unknown>;
  /** What a filter threw, or why the request failed. */
  error?: unknown;
}

export interface TestGateway {
  /** Requests go one at a time. */
  send(request?: TestRequest): Promise<FilterTestResult>;
  /** The plugins' metrics, as Prometheus reads them. */
  metrics(): Promise<string>;
  close(): Promise<void>;
}

/** Shared, so that a file keeps its variables from one call to the next, as it does in a gateway. */
const loader = new PluginLoader({ ...api });

const ADMIN = { name: 'test', role: 'admin' } as const;

/** A folder that does not exist holds no filters. Packages are found above it. */
const noFolder = () => resolve('.no-filters');

/** Sends one request through a real gateway that has only these filters and plugins, on loopback, and stops it again. */
export async function testFilter(
  subjects: Subject | Subject[],
  options: FilterTestOptions = {},
): Promise<FilterTestResult> {
  const gateway = await testGateway(subjects, options);
  try {
    return await gateway.send(options);
  } finally {
    await gateway.close();
  }
}

/** The same gateway for several requests, between which a plugin keeps its state. */
export async function testGateway(
  subjects: Subject | Subject[],
  options: TestGatewayOptions = {},
): Promise<TestGateway> {
  const named = await Promise.all([subjects].flat().map(toNamed));
  const plugins = named.filter((one) => 'plugin' in one);
  const loaded = configOf(options, plugins);
  const current: { user?: TestRequest['user']; context?: GatewayContext } = {};
  const run = (ctx: GatewayContext) => {
    current.context = ctx;
    if (current.user) ctx.user = { roles: [], scopes: [], claims: {}, ...current.user };
  };

  const origin = await startOrigin(options.origin ?? {});
  const source = new InstanceList();
  const token = randomUUID();
  const engine = offlineEngine({
    filtersFolder: noFolder(),
    extraFilters: [
      { name: 'TestFilter', type: 'pre', order: -Number.MAX_VALUE, run },
      ...named.filter((one) => 'run' in one),
    ],
    extraPlugins: plugins,
    createTargets: (config) => new StandInTargets(config, origin.url),
    source,
    adminTokens: { issue: () => token, verify: (given) => (given === token ? ADMIN : undefined) },
    log: createLogger('silent'),
  });
  const close = async () => {
    await engine.close();
    await origin.close();
  };
  let url: string;
  try {
    const { snapshot } = await engine.builder.build(loaded);
    const fault = snapshot.running.map(({ runner }) => runner.fault).find(Boolean);
    if (fault) throw new UserError(fault);
    engine.apply(snapshot);
    url = await engine.listen({ ...loaded.config.server, port: 0, address: LOOPBACK, tls: undefined });
  } catch (error) {
    await close();
    throw error;
  }

  async function sendNow(request: TestRequest): Promise<FilterTestResult> {
    const { path = '/service/', user } = request;
    if (!path.startsWith('/')) throw new UserError('Expected a path that starts with a slash');
    const serviceId = /^\/([\w.-]+)/.exec(
      path.slice((loaded.config.routing.contextPath + loaded.config.routing.prefix).length),
    )?.[1];
    if (serviceId) source.set(serviceId, [origin.url]);
    Object.assign(current, { user, context: undefined });
    origin.seen.length = 0;
    const answer = await send(url, path, {
      ...request,
      headers: { ...(request.admin && { authorization: `Bearer ${token}` }), ...request.headers },
    });
    const sent = origin.seen.at(-1);
    const { upstream, state = {}, error } = current.context ?? {};
    return {
      ...answer,
      upstream: sent && { ...sent, serviceId: upstream?.serviceId, url: upstream?.url },
      state,
      error: error instanceof FilterFault ? error.cause : error,
    };
  }

  let last: Promise<unknown> = Promise.resolve();
  return {
    send(request = {}) {
      const result = last.then(() => sendNow(request));
      last = result.catch(() => {});
      return result;
    },
    metrics: async () => formatMetrics(await engine.live.metrics()),
    close,
  };
}

function configOf({ config = {}, settings = {} }: TestGatewayOptions, plugins: NamedPlugin[]) {
  const parse = (given: string | object, name: string) =>
    parseSources(Buffer.from(typeof given === 'string' ? given : JSON.stringify(given, null, 2)), name);
  const sources = parse(config, 'config');
  const paths = sources.flatMap(({ properties }) => properties.map(({ path }) => path));
  const isNamed = (name: string) =>
    paths.some((path) => path.some((part, index) => part === name && path[index - 1] === 'plugins'));
  const others = plugins
    .filter(({ name }) => !isNamed(name))
    .map(({ name }) => [`[${name}]`, settings] as const);
  const more = others.length > 0 ? parse({ plugins: Object.fromEntries(others) }, 'settings') : [];
  return buildConfig([...sources, ...more], {}, process.cwd());
}

async function toNamed(given: Subject, index: number): Promise<NamedFilter | NamedPlugin> {
  if (typeof given === 'string') return loader.loadFile(given);
  if (given instanceof URL) return loader.loadFile(fileURLToPath(given));
  const fault = isPlugin(given) ? findPluginFault(given) : findFault(given);
  if (fault) throw new UserError(fault.message);
  if (isPlugin(given)) return { name: `plugin-${index + 1}`, plugin: given };
  return toNamedFilter(`filter-${index + 1}`, () => given as Filter);
}

async function send(url: string, path: string, options: TestRequest) {
  const { headers, body } = encode(options);
  const method = options.method ?? (body === undefined ? 'GET' : 'POST');
  const sent = request(url, { path, method, headers, agent: false }).end(body);
  const [response] = (await once(sent, 'response')) as [IncomingMessage];
  // A filter that refuses a request may close the connection before all of the body is written.
  sent.on('error', () => {});
  const answer = await text(response);
  return {
    status: response.statusCode ?? 0,
    headers: response.headers,
    text: answer,
    json: parseQuietly(answer),
  };
}
