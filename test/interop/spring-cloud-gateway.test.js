// One file and the same requests, for a real Spring Cloud Gateway and for Gatewright.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import test from 'ava';
import { NO_SHEDDING, startGateway } from '../support/gateway.js';
import { freePort, request, serve } from '../support/http.js';
import { startRedis } from '../support/redis.js';
import { cases } from './spring-cloud-gateway/cases.js';
import { DIFFERENCES } from './spring-cloud-gateway/differences.js';
import { startJava } from './support/programs.js';

const GUIDE = new URL('../../docs/guides/moving-from-spring-cloud-gateway.md', import.meta.url);

/** Headers that frame a message, or that only Gatewright adds. */
const UNCOMPARED =
  /^(connection|keep-alive|content-length|transfer-encoding|date|x-request-id|retry-after|age)$/;
/** Their values are in each gateway's own words, or depend on the clock. */
const BY_PRESENCE = /^(errormessage|.*-exception-message|execution-exception-type|x-ratelimit-remaining)$/;

/** Spring's client fills in the last two. Once versions are on, it answers 404 to a request without one. */
const USUAL_HEADERS = { host: 'edge.test', 'x-version': '2', accept: '*/*', 'user-agent': 'test' };

const LOCATOR = {
  enabled: true,
  'lower-case-service-id': true,
  'route-id-prefix': 'found-',
  'include-expression': "metadata['edge'] == 'true'",
  predicates: [{ name: 'Path', args: { pattern: "'/api/' + serviceId + '/**'" } }],
  filters: ['StripPrefix=2', "AddRequestHeader='X-A', serviceId"],
};

function fileOf(routes, origin, redisPort) {
  return {
    server: NO_SHEDDING,
    'rateLimiting.redisTimeout': '1m',
    'spring.cloud.gateway.server.webflux': {
      'trusted-proxies': '127\\.0\\.0\\.1',
      'x-forwarded.port-append': false,
      'default-filters': ['AddRequestHeader=X-Order, 1', 'AddRequestHeader=X-Order, 2'],
      'filter.local-response-cache.enabled': true,
      'global-filter.local-response-cache.enabled': false,
      'discovery.locator': LOCATOR,
      'globalcors.cors-configurations': {
        '[/narrow/**]': { allowedOrigins: 'https://narrow.test', allowedMethods: 'GET' },
        '[/cors/**]': {
          allowedOrigins: 'https://app.test',
          allowedMethods: ['GET', 'PUT'],
          allowedHeaders: '*',
          exposedHeaders: 'x-link',
          allowCredentials: true,
          maxAge: 60,
        },
      },
      routes: Object.entries(routes).map(([id, { when = [`Path=/${id}/**`], send: _, ...keys }]) => ({
        id,
        uri: `${origin}/ignored`,
        predicates: when,
        ...keys,
      })),
    },
    'spring.webflux.apiversion.use.header': 'X-Version',
    'spring.data.redis': { host: '127.0.0.1', port: redisPort },
    'spring.cloud.discovery.client.simple.instances': {
      shop: [{ uri: origin, metadata: { edge: 'true' } }],
      hidden: [{ uri: origin }],
    },
    resilience4j: {
      'circuitbreaker.instances': {
        four: { slidingWindowSize: 4, waitDurationInOpenState: '1h' },
        one: { slidingWindowSize: 1, waitDurationInOpenState: '1h' },
      },
      'timelimiter.configs.default.timeoutDuration': '5m',
    },
    management: { 'endpoint.gateway.access': 'read-only', 'endpoints.web.exposure.include': 'gateway' },
    routes: { chosen: { 'urlFrom.origins': origin } },
  };
}

const KEY_RESOLVER = `export default {
  setup: () => ({ filters: () => [{ type: 'pre', order: 0, run: (ctx) => (ctx.state.limitKey = ctx.get('x-tenant')) }] }),
};`;

async function startOrigin(t) {
  const calls = [];
  const { url } = await serve(t, async (req, res) => {
    calls.push({ line: `${req.method} ${req.url} ${(await req.toArray()).join('')}`, headers: req.headers });
    if (req.url.endsWith('hang')) return;
    const isCached = req.url.startsWith('/cache');
    res.writeHead(Number(/status=(\d+)/.exec(req.url)?.[1] ?? 200), {
      'content-type': 'application/json',
      'x-twice': ['a', 'b', 'a'],
      'x-link': '/42?password=secret&a=1',
      location: 'http://inside:81/v2/next',
      ...(!isCached && { 'set-cookie': 'a=1' }),
    });
    res.end('{"secret":1,"inner":{"secret":2,"kept":3}}');
  });
  return { url, calls };
}

function partsOf(side, headers) {
  const kept = Object.entries(headers).filter(([name]) => !UNCOMPARED.test(name));
  const valueOf = (name, value) => {
    if (BY_PRESENCE.test(name)) return true;
    const text = String(value)
      .replace(/(for="[\d.]+):\d+/, '$1')
      .replaceAll(', ', ',');
    return name.startsWith('access-control') || name === 'vary' ? text.toLowerCase() : text;
  };
  return Object.fromEntries(kept.map(([name, value]) => [`${side} ${name}`, valueOf(name, value)]));
}

/** What the client and the origin saw. The gateways word their own errors in their own ways. */
async function outcomeOf(gateway, origin, path, options) {
  const headers = { ...USUAL_HEADERS, ...options.headers };
  const answer = await request(gateway.url + path, { ...options, headers });
  const calls = origin.calls.splice(0);
  const isOwnError = answer.status >= 400 && !answer.headers['x-link'];
  const own = Object.entries(answer.headers).filter(
    ([name]) => !isOwnError || !/^(content-type|vary)$/.test(name),
  );
  return {
    status: answer.status,
    body: isOwnError ? undefined : answer.text,
    calls: calls.map(({ line }) => line),
    ...partsOf('sent', calls.at(-1)?.headers ?? {}),
    ...partsOf('answered', Object.fromEntries(own)),
  };
}

function differing(ours, theirs) {
  const names = Object.keys({ ...ours, ...theirs }).filter(
    (name) => !isDeepStrictEqual(ours[name], theirs[name]),
  );
  return Object.fromEntries(names.map((name) => [name, { ours: ours[name], theirs: theirs[name] }]));
}

test('Spring Cloud Gateway and Gatewright differ only as listed', async (t) => {
  const [origin, redis] = [await startOrigin(t), await startRedis(t)];
  const routes = cases({ origin: origin.url, down: `http://127.0.0.1:${await freePort()}` });
  const gateway = await startGateway(t, fileOf(routes, origin.url, redis.port), {
    files: { 'filters/tenantKey.js': KEY_RESOLVER },
  });
  const spring = await startJava('spring-cloud-gateway-full', {
    properties: {
      'spring.config.location': join(gateway.folder, 'routes.yml'),
      'server.address': '127.0.0.1',
    },
    readyPath: '/actuator/gateway/routes',
  });
  t.teardown(() => spring.stop());
  origin.calls.length = 0;

  const [unlisted, met] = [[], new Set()];
  for (const sent of Object.values(routes).flatMap(({ send = [] }) => send)) {
    const [path, options = {}, known] = [sent].flat();
    const theirs = await outcomeOf(spring, origin, path, options);
    const ours = await outcomeOf(gateway, origin, path, options);
    const found = differing(ours, theirs);
    const { statuses, parts } = DIFFERENCES[known] ?? {};
    const isAsListed = statuses
      ? isDeepStrictEqual([theirs.status, ours.status], statuses)
      : Object.keys(found).every((name) => parts?.test(name)) &&
        Object.keys(found).length > 0 === Boolean(known);
    if (!isAsListed) unlisted.push(`${path} ${JSON.stringify(options)} ${known}: ${JSON.stringify(found)}`);
    met.add(known);
  }
  t.deepEqual(unlisted, []);

  const listed = async ({ url }) =>
    (await request(`${url}/actuator/gateway/routes`)).json
      .filter(({ route_id: id }) => ['kept', 'strip', 'late', 'balanced', 'found-shop'].includes(id))
      .map(({ route_id: id, uri, order, predicate }) => [
        id,
        uri.replace('/ignored', ''),
        order,
        /Paths: .*slash: \w+/.exec(predicate)?.[0],
      ])
      .sort();
  t.deepEqual(await listed(gateway), await listed(spring));

  const guide = await readFile(GUIDE, 'utf8');
  for (const [name, { subject }] of Object.entries(DIFFERENCES))
    t.true(met.has(name) && guide.includes(`**${subject}.**`), name);
});
