// One command in place of a gateway, a Eureka server and a config server, each on its own file.
import { readFile } from 'node:fs/promises';
import https from 'node:https';
import { join } from 'node:path';
import test from 'ava';
import { hashSync } from 'bcryptjs';
import { ConfigReader } from '../../src/app/config-reader.ts';
import { openKeyring } from '../../src/config-server/encryption/keyring.ts';
import { createGateway } from '../../src/index.ts';
import { lines } from '../config/support.js';
import { registration } from '../discovery/registration.js';
import { runCli, spawnCli } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { memoryLog } from '../support/gateway.js';
import { echoOrigin, freePort, request, serve } from '../support/http.js';
import { makeCertificate } from '../support/tls.js';
import { until } from '../support/wait.js';

const FLAGS = { 'gateway.yml': 'config', 'eureka.yml': 'eureka', 'config.yml': 'configServer' };
const REPOSITORY = { 'repo/shop.yml': 'db.password: s3cret' };
const NATIVE =
  'spring.profiles.active: native\nspring.cloud.config.server.native.search-locations: classpath:/repo\n';
const STANDALONE = 'eureka.client: { register-with-eureka: false, fetch-registry: false }\n';

const as = (login, headers) => ({ headers: { authorization: `Basic ${btoa(login)}`, ...headers } });
const statusOf = async (url, options) => (await request(url, options)).status;
const at = (port) => `http://127.0.0.1:${port}`;
const on = (port) => `server: { port: ${port}, address: 127.0.0.1 }\n`;
const secretAt = async (url, login) =>
  (await request(url, login && as(login))).json.propertySources[0].source['db.password'];

async function instancesOf(registryUrl, app, login = ':') {
  const { status, text } = await request(
    `${registryUrl}apps/${app}`,
    as(login, { accept: 'application/json' }),
  );
  return status === 200 ? JSON.parse(text).application.instance : [];
}

async function optionsFor(t, given, options) {
  const files = { 'gateway.yml': on(0), ...given };
  const folder = await tempFolder(t, { ...REPOSITORY, ...files });
  const named = Object.keys(files).flatMap((name) =>
    FLAGS[name] ? [[FLAGS[name], join(folder, name)]] : [],
  );
  return { ...Object.fromEntries(named), data: join(folder, 'data'), env: {}, ...options };
}

async function start(t, files, options) {
  const log = memoryLog();
  const gateway = await createGateway({ ...(await optionsFor(t, files, options)), log });
  t.teardown(() => gateway.close());
  return Object.assign(gateway, { logs: log.lines });
}

const read = async (t, files, options) => new ConfigReader(await optionsFor(t, files, options)).load();

test('each server keeps its port, paths, password, name and probes', async (t) => {
  const [eurekaPort, configPort, probePort] = [await freePort(), await freePort(), await freePort()];
  const zone = `eureka.client.service-url.defaultZone: http://disco:e-pw@127.0.0.1:${eurekaPort}/reg/eureka/\n`;
  const gateway = await start(t, {
    'gateway.yml': `${on(0)}${zone}spring.application.name: edge\nzuul.prefix: /api`,
    'eureka.yml': `${on(eurekaPort)}${zone}server.servlet.context-path: /reg
spring: { application.name: discovery, security.user: { name: disco, password: '{noop}e-pw' } }
management.server.port: ${probePort}
info.app: registry`,
    'config.yml': `${on(configPort)}${zone}${NATIVE}server.context-path: /ctx
spring.application.name: config-server
spring.cloud.config.server.prefix: /cfg
security.user.password: c-pw
eureka.instance.metadata-map.team: core
info.app: config`,
  });
  const [registry, config] = [`${at(eurekaPort)}/reg/eureka/`, `${at(configPort)}/ctx/cfg`];
  t.like(gateway, { registryUrl: registry, configServerUrl: config });

  for (const url of [
    `${config}/shop/default`,
    `${at(configPort)}//ctx/cfg//shop/default/`,
    `${at(eurekaPort)}/config/shop/default`,
  ]) {
    t.is(await secretAt(url, 'user:c-pw'), 's3cret');
    t.deepEqual([await statusOf(url), await statusOf(url, as('disco:e-pw'))], [401, 401], url);
  }
  t.deepEqual(
    [await statusOf(`${registry}apps`), await statusOf(`${registry}apps`, as('user:c-pw'))],
    [401, 401],
  );
  t.is(await statusOf(`${at(eurekaPort)}/eureka/apps`, as('disco:e-pw')), 404);
  t.is(await statusOf(`${at(eurekaPort)}/reg/`, as('disco:e-pw')), 200);
  t.is(await statusOf(`${at(configPort)}/ctx/shop/default`, as('user:c-pw')), 404);
  t.is(
    await statusOf(`${at(configPort)}/ctx/monitor`, { ...as('user:c-pw'), json: { path: 'shop.yml' } }),
    200,
  );
  t.is(await statusOf(`${at(configPort)}/ctx/actuator/busrefresh`, { ...as('user:c-pw'), json: {} }), 204);

  for (const [base, app] of [
    [`${at(eurekaPort)}/reg`, 'registry'],
    [at(probePort), 'registry'],
    [`${at(configPort)}/ctx`, 'config'],
  ]) {
    t.deepEqual((await request(`${base}/actuator/health`)).json, { status: 'UP' });
    t.deepEqual((await request(`${base}/health`)).json, { status: 'UP' });
    t.deepEqual((await request(`${base}/actuator/info`)).json, { app });
  }
  t.is(await statusOf(`${at(probePort)}/eureka/apps`, as('disco:e-pw')), 404);

  const listed = async (app) =>
    (await instancesOf(registry, app, 'disco:e-pw')).map(({ port, metadata }) => [
      port.$,
      metadata.configPath,
      metadata.team,
    ]);
  t.deepEqual(await listed('CONFIG-SERVER'), [[configPort, '/ctx/cfg', 'core']]);
  t.deepEqual(await listed('DISCOVERY'), [[eurekaPort, undefined, undefined]]);
  await until(async () => (await listed('EDGE')).length === 1);

  const { port } = await echoOrigin(t, 'shop');
  const json = registration({ app: 'SHOP', hostName: '127.0.0.1', port: { $: port, '@enabled': true } });
  t.is(await statusOf(`${registry}apps/SHOP`, { ...as('disco:e-pw'), json }), 204);
  t.is((await request(`${gateway.url}/api/shop/1`)).json.name, 'shop');
  t.is(await statusOf(`${gateway.url}/api/config-server/ctx/cfg/shop/default`), 404);
  t.is(await statusOf(`${gateway.url}/api/discovery/reg/eureka/apps`), 404);
  t.deepEqual(
    gateway.logs.filter(
      ({ level, message }) => level !== 'info' && !/refused a request|did not refresh/.test(message),
    ),
    [],
  );
});

test('each server has its own certificate', async (t) => {
  const [one, other] = [await makeCertificate(t), await makeCertificate(t)];
  const ssl = ({ certFile, keyFile }) =>
    `server.ssl: { certificate: ${certFile}, certificate-private-key: ${keyFile} }\n`;
  const gateway = await start(t, {
    'eureka.yml': on(0) + ssl(one),
    'config.yml': on(0) + ssl(other) + NATIVE,
  });
  const get = (url, { cert }) => request(url, { protocol: 'https:', agent: new https.Agent({ ca: cert }) });
  t.is((await get(`${gateway.registryUrl}apps`, one)).status, 200);
  t.is((await get(`${gateway.configServerUrl}/shop/default`, other)).status, 200);
});

test("a server that asked for clients' certificates still does", async (t) => {
  const [own, client] = [await makeCertificate(t), await makeCertificate(t)];
  const ssl = `server.ssl: { certificate: ${own.certFile}, certificate-private-key: ${own.keyFile}, client-auth: need }`;
  const gateway = await start(t, { 'eureka.yml': `${on(0)}${ssl}\nserver.tls.clientCa: ${client.certFile}` });
  const get = (keys) =>
    request(`${gateway.registryUrl}apps`, {
      protocol: 'https:',
      agent: new https.Agent({ ca: own.cert, ...keys }),
    });
  t.is((await get({ cert: client.cert, key: client.key })).status, 200);
  await t.throwsAsync(get());
});

test('a password may be a bcrypt hash, or encrypted with the key of the config server', async (t) => {
  const encrypted = (await openKeyring({ key: 'k' })).encrypt('c-pw');
  const gateway = await start(t, {
    'eureka.yml': `${on(0)}spring.security.user.password: '{bcrypt}${hashSync('e-pw', 4)}'`,
    'config.yml': `${on(0)}${NATIVE}encrypt.key: k\nspring.security.user.password: '{cipher}${encrypted}'`,
  });
  const seen = [];
  for (const login of ['user:no', 'other:e-pw', 'user:e-pw', 'user:e-pw', 'user:no']) {
    seen.push(await statusOf(`${gateway.registryUrl}apps`, as(login)));
  }
  t.deepEqual(seen, [401, 401, 200, 200, 401]);
  t.is(await secretAt(`${gateway.configServerUrl}/shop/default`, 'user:c-pw'), 's3cret');
});

test('Eureka and the gateway take their settings from the config server, as they did', async (t) => {
  const [eurekaPort, configPort] = [await freePort(), await freePort()];
  const gateway = await start(t, {
    'gateway.yml': `spring.application.name: edge
spring.cloud.config: { uri: '${at(configPort)}', username: user, password: c-pw, fail-fast: true }
auth.serviceId: login`,
    'repo/edge.yml': `${on(0)}eureka.client.serviceUrl.defaultZone: http://user:e-pw@127.0.0.1:${eurekaPort}/eureka/
gatewright:
  routes.hello.respond.body: hi
  configServer.folder: elsewhere`,
    'eureka.yml': `${STANDALONE}spring.application.name: registry
spring.cloud.config: { uri: 'http://localhost:${configPort}', username: user, password: c-pw }`,
    'config.yml': `${on(configPort)}${NATIVE}spring.security.user.password: c-pw`,
    'repo/registry.yml': `${on(eurekaPort)}spring.security.user.password: e-pw`,
  });
  t.is(gateway.registryUrl, `${at(eurekaPort)}/eureka/`);
  t.deepEqual(
    [
      await statusOf(`${gateway.registryUrl}apps`),
      await statusOf(`${gateway.registryUrl}apps`, as('user:e-pw')),
    ],
    [401, 200],
  );
  t.is((await request(`${gateway.url}/hello`)).text, 'hi');
  await until(async () => (await instancesOf(gateway.registryUrl, 'EDGE', 'user:e-pw')).length === 1);
  await gateway.reload();
  t.deepEqual(
    gateway.logs.filter(({ message }) => /has changed|open to the network/.test(message)),
    [],
  );
});

test("the gateway's own config server answers it, though its name does not lead here yet", async (t) => {
  const port = await freePort();
  const gateway = await start(t, {
    // The server listens on 127.0.0.1 alone.
    'gateway.yml': `spring.application.name: edge
spring.cloud.config: { uri: 'http://127.0.0.2:${port}', fail-fast: true, retry.max-attempts: 1, allow-override: true, request-read-timeout: 150000 }
registry.enabled: false`,
    'config.yml': on(port) + NATIVE,
    'repo/edge.yml': `${on(0)}routes.hello.respond.body: hi`,
  });
  t.is((await request(`${gateway.url}/hello`)).text, 'hi');
  t.false(gateway.logs.some(({ message }) => /has no effect/.test(message)));
});

test('two nodes on one clustered file replicate, and both config servers are listed', async (t) => {
  const ports = [await freePort(), await freePort()];
  const urls = ports.map((port) => `http://user:pw@127.0.0.1:${port}/eureka/`).join();
  const files = {
    'eureka.yml': `spring.security.user.password: pw\neureka.client.serviceUrl.defaultZone: ${urls}\n${ports.map((port, index) => `---\nspring.profiles: peer${index}\n${on(port)}`).join('')}`,
    'config.yml': `${on(0)}${NATIVE}spring.application.name: config`,
  };
  const nodes = [
    await start(t, files, { profiles: ['peer0'] }),
    await start(t, files, { eurekaProfiles: ['peer1'] }),
  ];
  for (const { registryUrl } of nodes) {
    await until(async () => (await instancesOf(registryUrl, 'CONFIG', 'user:pw')).length === 2);
  }
  await nodes[1].close();
  await until(async () => (await instancesOf(nodes[0].registryUrl, 'CONFIG', 'user:pw')).length === 1);
  t.pass();
});

test('one file for both servers serves both on one port', async (t) => {
  const gateway = await start(t, {
    'eureka.yml': `${on(0)}${NATIVE}spring.cloud.config.server.prefix: /settings\nspring.security.user.password: pw\nspring.application.name: hub\nspring.cloud.config: { fail-fast: true, uri: '${at(await freePort())}' }`,
  });
  t.is(gateway.configServerUrl, new URL('/settings', gateway.registryUrl).href);
  t.is(await secretAt(`${gateway.configServerUrl}/shop/default`, 'user:pw'), 's3cret');
  t.is(await statusOf(`${gateway.configServerUrl}/shop/default`), 401);
  t.like((await instancesOf(gateway.registryUrl, 'HUB', 'user:pw'))[0].metadata, { configPath: '/settings' });
});

test("a config server's file alone keeps its port, password and name, and the released path", async (t) => {
  const eureka = await start(t, { 'eureka.yml': on(0) + STANDALONE });
  const port = await freePort();
  const file = `${on(port)}${NATIVE}spring.application.name: config-server\nspring.security.user.password: pw
eureka.client.serviceUrl.defaultZone: ${eureka.registryUrl}`;
  const gateway = await start(t, { 'gateway.yml': file }, { registryPort: 0 });
  for (const base of [at(port), new URL('/config', gateway.registryUrl)]) {
    t.is(await statusOf(`${base}/shop/default`), 401);
    t.is(await secretAt(`${base}/shop/default`, 'user:pw'), 's3cret');
  }
  t.is(await statusOf(`${gateway.registryUrl}apps`), 401);
  await until(async () => (await instancesOf(eureka.registryUrl, 'CONFIG-SERVER')).length > 0);
  t.deepEqual(
    (await instancesOf(eureka.registryUrl, 'CONFIG-SERVER')).map((one) => one.port.$),
    [port],
  );
});

test("a released command still runs beside the Spring server, and the registry's password still opens /config", async (t) => {
  const spring = await serve(t, (_, response) => response.end());
  const file = `${on(spring.port)}${NATIVE}spring.security.user.password: pw\nregistry: { username: a, password: b }`;
  const gateway = await start(t, { 'gateway.yml': file }, { port: 0, registryPort: 0 });
  for (const login of ['user:pw', 'a:b'])
    t.is(await secretAt(`${gateway.configServerUrl}/shop/default`, login), 's3cret');
  t.is(await statusOf(`${gateway.configServerUrl}/shop/default`), 401);
});

test("a clustered Eureka's file alone is guarded, whether it can be told from a gateway's or not", async (t) => {
  const [port, peer] = [await freePort(), await freePort()];
  const clustered = `${on(port)}spring.security.user.password: pw\neureka.client.serviceUrl.defaultZone: ${at(peer)}/eureka/\n`;
  const named = await start(t, { 'gateway.yml': `${clustered}spring.application.name: eureka-server` });
  t.is(named.registryUrl, `${at(port)}/eureka/`);
  const unnamed = await start(t, { 'gateway.yml': clustered }, { port: 0, registryPort: 0 });
  for (const { registryUrl } of [named, unnamed]) {
    t.is(await statusOf(`${registryUrl}apps/SHOP`, { json: registration({ app: 'SHOP' }) }), 401);
    t.is(
      await statusOf(`${registryUrl}apps/SHOP`, { ...as('user:pw'), json: registration({ app: 'SHOP' }) }),
      204,
    );
  }
});

test('the short keys give the config server a port and a password of its own', async (t) => {
  const file = `${on(0)}configServer: { folder: repo, port: 0, prefix: /c, username: a, password: b }`;
  const gateway = await start(t, { 'gateway.yml': file }, { registryPort: 0 });
  for (const base of [gateway.configServerUrl, new URL('/config', gateway.registryUrl)]) {
    t.deepEqual(
      [await statusOf(`${base}/shop/default`), await statusOf(`${base}/shop/default`, as('a:b'))],
      [401, 200],
    );
  }
  t.regex(gateway.configServerUrl, /:\d+\/c$/);
  await t.throwsAsync(
    read(t, { 'gateway.yml': 'configServer: { folder: repo, port: 1, address: 0.0.0.0 }' }),
    {
      message: /:1: configServer.address: it serves secrets, so beyond loopback set/,
    },
  );
});

test('a server without a password is on the network only where Spring had it so', async (t) => {
  const open = await read(t, { 'eureka.yml': STANDALONE, 'config.yml': NATIVE });
  t.like(open.config, {
    registry: { address: '::', port: 8761 },
    configServer: { address: '::', port: 8888 },
  });
  t.is(lines(open.warnings).filter((line) => /open to the network without a password/.test(line)).length, 2);

  const guarded = await read(t, {
    'config.yml': `${NATIVE}spring.security.oauth2.resourceserver.jwt.issuer-uri: http://a`,
  });
  const alone = await read(t, { 'gateway.yml': `${NATIVE}server.port: 8888` });
  const selfConfigured = await read(t, {
    'config.yml': `${NATIVE}spring.cloud.config.server.bootstrap: true`,
  });
  for (const { config, warnings } of [guarded, alone, selfConfigured]) {
    t.is(config.configServer.address, '127.0.0.1');
    t.regex(lines(warnings).join(), /listens on loopback only/);
  }
});

test('a variable reaches only the server that it is for, and a profile only a file that knows it', async (t) => {
  const files = {
    'gateway.yml': 'zuul.prefix: /a',
    'eureka.yml':
      'server.port: ${EUREKA_PORT}\ninfo.self: ${server.port}\nspring.profiles.active: safe\n---\nspring.profiles: safe\nsecurity.user.password: pw',
    'config.yml': `${NATIVE}server.port: 3\n---\nspring.profiles: prod\nserver.port: 4`,
  };
  const env = { SERVER_PORT: '1', EUREKA_PORT: '2', ENCRYPT_KEY: 'k', SPRING_PROFILES_ACTIVE: 'prod' };
  const { config, warnings } = await read(t, files, { env });
  t.like(config, {
    server: { port: 1 },
    registry: { port: 2, password: 'pw', info: { self: '2' } },
    configServer: { port: 4, encrypt: { key: 'k' } },
  });
  t.notRegex(lines(warnings).join(), /ENCRYPT_KEY/);
});

test("the config server's bus is the gateway's too", async (t) => {
  const files = {
    'gateway.yml': 'cloudBus.urls: amqp://a',
    'config.yml': `${on(1)}${NATIVE}spring.rabbitmq.host: b`,
  };
  const { config, warnings } = await read(t, files);
  t.deepEqual(config.cloudBus.urls, ['amqp://b']);
  t.regex(lines(warnings).join(), /joins the config server's bus/);
});

test("bad input in a server's file gets its file, line and cause", async (t) => {
  for (const [files, message] of [
    [{ 'eureka.yml': `${STANDALONE}server.port: eighty` }, /eureka.yml:2: server.port: expected/],
    [{ 'eureka.yml': 'spring.security.user.name: admin' }, /eureka.yml:1: .*no password beside it/],
    [{ 'eureka.yml': 'spring.security.user.password: ${PW}' }, /eureka.yml:1: .*\$\{PW\} is not set/],
    [
      { 'eureka.yml': "spring.security.user.password: '{scrypt}abc'" },
      /eureka.yml:1: .*encoding cannot be checked/,
    ],
    [
      { 'eureka.yml': STANDALONE, 'gateway.yml': 'configServer.folder: repo' },
      /eureka.yml: .*would serve the secrets/,
    ],
    [{ 'config.yml': STANDALONE }, /config.yml: it names no back end/],
  ]) {
    await t.throwsAsync(read(t, files), { message });
  }
  await t.throwsAsync(read(t, {}, { eureka: 'none.yml' }), {
    message: /none.yml: there is no such file, which --eureka names/,
  });
});

test("keys in the wrong server's file are not dropped in silence", async (t) => {
  const { warnings } = await read(t, {
    'gateway.yml': 'registry: { username: a, password: b }',
    'eureka.yml': `${on(1)}zuul.routes.a: /a/**\naddresses.allow: 10.0.0.0/8`,
  });
  t.deepEqual(lines(warnings), [
    "eureka.yml:2: zuul.routes.a: has no effect: only the gateway's file can set it",
    "SECURITY: eureka.yml:3: addresses.allow: has no effect: only the gateway's file can set it",
    'SECURITY: gateway.yml:1: registry.username: has no effect, as --eureka sets up that server; move the registry keys to its file',
  ]);
});

test("without a gateway's file, the servers start and no service becomes public", async (t) => {
  const port = await freePort();
  const cwd = await tempFolder(t, { ...REPOSITORY, 'e.yml': on(0), 'c.yml': on(port) + NATIVE });
  const cli = spawnCli(t, ['start', '--eureka', 'e.yml', '--config-server', 'c.yml'], { cwd });
  await until(() => cli.stdout.includes('is serving') || cli.stderr, { timeout: 120_000 });
  t.is(cli.stderr, '');
  t.is(await secretAt(`${at(port)}/shop/default`), 's3cret');
  const { config } = await new ConfigReader({ eureka: join(cwd, 'e.yml'), env: {} })
    .estate()
    .then((estate) => estate.withoutGateway('routes.yml', {}));
  t.like(config.server, { address: '127.0.0.1', port: 0 });
});

test('check takes the same flags, on the files that the guide prints', async (t) => {
  const guide = await readFile(new URL('../../docs/guides/moving-from-zuul.md', import.meta.url), 'utf8');
  const files = Object.fromEntries(
    Array.from(guide.matchAll(/```yaml\n# (\w+\.yml)\n([^]*?)```/g), ([, name, text]) => [name, text]),
  );
  const [, command] = /^gatewright (check --config .*)$/m.exec(guide);
  const env = { EUREKA_PASSWORD: 'hunter2', CONFIG_PASSWORD: 'hunter3' };
  const { code, stdout, stderr } = await runCli(t, command.split(' '), {
    cwd: await tempFolder(t, files),
    env,
  });
  t.is(code, 0, stderr);
  t.regex(stdout, /^== eureka.yml\n[^=]* spring.security.user.password +as registry.password$/m);
  t.regex(stdout, /^note: the registry will serve http:\/\/\*:8761\/eureka\/, with a password$/m);
  t.regex(stdout, /^note: the config server will serve http:\/\/\*:8888, with a password$/m);
  t.regex(stdout, /^gateway.yml is valid, with eureka.yml and config.yml: 1 route/m);
  t.notRegex(stdout, /hunter|SECURITY/);
});
