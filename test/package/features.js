// The other suites run the source. These checks run each part that the build changes: the bundled
// libraries, the compressed files, and the processes that start from dist/.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { connect } from 'amqplib';
import { hashSync } from 'bcryptjs';
import { ROOT } from '../../scripts/run.js';
import { openApi, operation, service } from '../features/api-page/support.js';
import { startRabbit } from '../interop/support/rabbitmq.js';
import { startCluster } from '../support/cluster.js';
import { tempFolder, writeFiles } from '../support/files.js';
import { echoOrigin, freePort, request, serve } from '../support/http.js';
import { CLIENT, startIssuer } from '../support/issuer.js';
import { query, startPostgres } from '../support/postgres.js';
import { startRedis } from '../support/redis.js';
import { certificateAt, makeCertificate } from '../support/tls.js';
import { Visitor } from '../support/visitor.js';
import { until } from '../support/wait.js';
import { exec, start, startWith } from './install.js';

const FILTER = `
import { defineFilter, z } from 'gatewright';

const mark: string = z.string().trim().parse(' from TypeScript ');

export default defineFilter({
  type: 'pre',
  run(ctx) {
    ctx.upstream.headers['x-mark'] = mark;
    ctx.upstream.headers['x-pid'] = String(process.pid);
  },
});`;

// The timer calls the library itself, so no frame of the filter is in the error's stack.
const CARELESS_FILTER = `
import { defineFilter, z } from 'gatewright';

export default defineFilter({ type: 'pre', run: () => void setTimeout(z.parse) });`;

/** The servers that both installs share. */
let postgres, rabbit;

/** Each check gets ava's `t` and the user's project. Shared servers last as long as `scope`. */
export const features = (scope) => ({
  async 'it serves the starter files'(t, { folder, bin }) {
    await exec(folder, bin, 'init');
    const gateway = await start(t, bin, folder);
    t.is((await gateway.get('/routes')).status, 200);
    t.is(await gateway.stop(), 0);
  },

  async 'workers run a TypeScript filter, count in Redis and export spans'(t, project) {
    const [origin, redis, spans] = [await echoOrigin(t), await startRedis(t), []];
    const collector = await serve(t, async (req, res) => {
      spans.push(...(await json(req)).resourceSpans[0].scopeSpans[0].spans);
      res.end('{}');
    });
    const config = {
      server: { workers: 2 },
      redis: redis.url,
      rateLimiting: { redisTimeout: '1m' },
      tracing: { endpoint: `${collector.url}/v1/traces` },
      routes: { echo: { path: '/echo/**', url: origin.url, rateLimit: { limit: 100, per: '1h' } } },
    };
    const gateway = await startWith(t, project, config, { 'filters/mark.ts': FILTER });
    const { url, headers } = (await gateway.get('/echo/hello')).json;
    t.deepEqual([url, headers['x-mark']], ['/hello', 'from TypeScript']);
    const pidOfWorker = async () => (await gateway.get('/echo/')).json.headers['x-pid'];
    await until(async () => (await pidOfWorker()) !== headers['x-pid']);
    await until(async () => (await redis.call('keys', '*')).length > 0);
    const span = await until(() => spans.find(({ spanId }) => headers.traceparent.includes(spanId)));
    t.is(span.name, 'GET /echo/**');
  },

  async "a filter's stray error in a bundled library does not end the gateway"(t, project) {
    const routes = { hello: { path: '/hello', respond: { body: 'hello' } } };
    const gateway = await startWith(t, project, { routes }, { 'filters/careless.ts': CARELESS_FILTER });
    await gateway.get('/hello');
    await until(() => gateway.log.includes('thrown outside any request'));
    t.is((await gateway.get('/hello')).text, 'hello');
    t.is(await gateway.stop(), 0);
  },

  async 'a filter that imports a bundled library is told to install it'(t, { folder, bin }) {
    const filter = `import 'yaml'; export default { type: 'pre', run() {} };`;
    await writeFiles(folder, { 'other/routes.yml': 'routes: {}', 'other/filters/a.js': filter });
    await t.throwsAsync(exec(join(folder, 'other'), bin, 'check'), {
      message: /Cannot find the package "yaml"\. Install it with npm/,
    });
  },

  async 'users sign in at an issuer, and with a password that a child process checks'(t, project) {
    const [issuer, origin] = [await startIssuer(t), await echoOrigin(t)];
    const auth = {
      oidc: { issuer: issuer.url, ...CLIENT, timeout: '1m' },
      basic: { file: 'htpasswd' },
      claimHeaders: { 'x-user': 'sub' },
    };
    const routes = { app: { path: '/app/**', url: origin.url, auth: { login: true } } };
    const gateway = await startWith(t, project, { auth, routes }, { htpasswd: `bob:${hashSync('pw', 4)}` });

    const visitor = new Visitor();
    await visitor.signIn(`${gateway.url}/app/`, 'ann');
    t.is((await visitor.send(`${gateway.url}/app/`)).json.headers['x-user'], 'ann');
    const asBob = (password) =>
      gateway.get('/app/', { headers: { authorization: `Basic ${btoa(`bob:${password}`)}` } });
    t.is((await asBob('pw')).json.headers['x-user'], 'bob');
    t.is((await asBob('wrong')).status, 401);
  },

  async 'it serves the console and the API page'(t, project) {
    const shop = await service(t, { '/v3/api-docs': openApi({ '/items': { get: operation() } }) });
    const routes = { docs: { path: '/docs', apiPage: true }, shop: { path: '/shop/**', serviceId: 'shop' } };
    const { get } = await startWith(t, project, { services: { shop }, routes });
    t.deepEqual(Object.keys((await get('/docs?service=shop')).json.paths), ['/shop/items']);
    for (const name of ['swagger-ui-bundle.js', 'swagger-ui.css']) {
      const original = await readFile(join(ROOT, 'node_modules/swagger-ui-dist', name));
      t.true(original.equals((await get(`/docs?file=${name}`)).body), name);
    }

    const [script] = /\/console\/assets\/[^"]+\.js/.exec((await get('/console/')).text);
    const plain = await get(script, { headers: { 'accept-encoding': 'identity' } });
    const zipped = await get(script, { headers: { 'accept-encoding': 'gzip' } });
    t.regex(plain.text, /createRoot/);
    t.is(zipped.headers['content-encoding'], 'gzip');
    t.true(gunzipSync(zipped.body).equals(plain.body));
  },

  async "it reads Java's key stores and regular expressions"(t, project) {
    const { certFile, keyFile, fingerprint } = await makeCertificate(t);
    const origin = await echoOrigin(t);
    const route = { id: 'item', uri: origin.url, predicates: ['Path=/items/{id:\\p{Digit}+}'] };
    const plain = await startWith(t, project, { 'spring.cloud.gateway.routes': [route] });
    t.deepEqual([(await plain.get('/items/7')).status, (await plain.get('/items/x')).status], [200, 404]);

    const keyStore = join(await tempFolder(t), 'site.p12');
    const files = ['-in', certFile, '-inkey', keyFile, '-out', keyStore];
    await exec(ROOT, 'openssl', 'pkcs12', '-export', ...files, '-passout', 'pass:secret');
    const secure = await startWith(t, project, { server: { tls: { keyStore, keyStorePassword: 'secret' } } });
    t.is((await certificateAt(secure.url)).fingerprint256, fingerprint);
  },

  async 'an agent deploys nginx, with the state in SQLite'(t, project) {
    await deploysNginx(t, project);
  },

  async 'an agent deploys nginx, with the state in PostgreSQL'(t, project) {
    if (!postgres) {
      postgres = await startPostgres();
      scope.teardown(postgres.stop);
    }
    const database = await postgres.createDatabase();
    await deploysNginx(t, project, { nginx: { database } });
    t.not((await query(database, 'select * from kysely_migration')).length, 0);
  },

  async 'the config server answers from a child process, and refreshes over the bus'(t, project) {
    rabbit ??= await startRabbit(scope);
    const folder = await tempFolder(t);
    const large = Array.from({ length: 4000 }, (_, index) => `key${index}: value ${index}\n`).join('');
    await writeFiles(folder, { 'large.yml': large });
    const port = await freePort();
    const gateway = await startWith(t, project, {
      configServer: { folder, port },
      cloudBus: { urls: rabbit.url },
    });
    const server = `http://127.0.0.1:${port}`;
    t.is((await request(`${server}/large-dev.json`)).json.key3999, 'value 3999');

    await until(async () => (await gateway.get('/actuator/health')).json.components.cloudBus.status === 'UP');
    const connection = await connect(rabbit.url);
    t.teardown(() => connection.close());
    const channel = await connection.createChannel();
    const { queue } = await channel.assertQueue('', { exclusive: true });
    await channel.bindQueue(queue, 'springCloudBus', '#');
    await request(`${server}/actuator/busrefresh/orders`, { method: 'POST' });
    const { content } = await until(() => channel.get(queue));
    t.like(JSON.parse(content), { destinationService: 'orders:**' });
  },
});

async function deploysNginx(t, { bin: main }, config) {
  const cluster = await startCluster(t, { spawn: true, main, config });
  await cluster.addNode({ spawn: true, main });
  await cluster.deploy(cluster.site('first'));
  t.deepEqual(await cluster.served(), ['first']);
  await cluster.import(cluster.site('second'));
  t.regex(
    (await cluster.api('GET', '/groups/web/draft/diff')).text,
    /\+ {2}location \/ \{ return 200 \\"second/,
  );
}
