import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { ownWallClock } from '../../support/clock.js';
import { tempFolder, writeFiles } from '../../support/files.js';
import { startGateway } from '../../support/gateway.js';
import { freePort, request } from '../../support/http.js';
import { startPebble } from '../../support/pebble.js';
import { needs } from '../../support/programs.js';
import { startRedis } from '../../support/redis.js';
import { certificateAt, secureRequest } from '../../support/tls.js';
import { until } from '../../support/wait.js';

// One test moves this process's clock.
const test = needs('pebble', 'openssl', 'redis-server').serial;

const YEAR = 365 * 86_400_000;

const fileFor = (pebble, acme, server) => ({
  server: {
    httpPort: pebble.httpPort,
    tls: { acme: { ...pebble.acme, email: 'ops@shop.test', domains: ['shop.test'], ...acme } },
    ...server,
  },
  actuator: { healthDetails: true, read: ['prometheus'] },
  routes: { all: { path: '/**', respond: { body: 'hello' } } },
});

const trusted = (gateway, ca, servername = 'shop.test') =>
  until(() => certificateAt(gateway.url, { ca, servername, rejectUnauthorized: true }), { interval: 100 });

const healthOf = async (gateway) =>
  (await secureRequest(`${gateway.url}/actuator/health`)).json.components.acme;

async function daysLeft(gateway) {
  const { text } = await secureRequest(`${gateway.url}/actuator/prometheus`);
  return Number(/^gatewright_acme_certificate_days_left\{domain="shop.test"\} (.*)$/m.exec(text)[1]);
}

test('a certificate is got, kept privately, used after a restart, and renewed while serving', async (t) => {
  const pebble = await startPebble(t);
  const ca = await pebble.root();
  const data = await tempFolder(t);
  const first = await startGateway(t, fileFor(pebble), { data });
  const { serialNumber } = await trusted(first, ca);
  t.is((await certificateAt(first.url)).serialNumber, serialNumber, 'a client without SNI gets it too');
  await first.close();
  t.is((await stat(join(data, 'acme.json'))).mode & 0o777, 0o600);
  t.is(JSON.parse(await readFile(join(data, 'acme.json'))).version, 1);

  const gateway = await startGateway(t, fileFor(pebble), { data });
  t.is((await certificateAt(gateway.url)).serialNumber, serialNumber);
  t.like(await healthOf(gateway), { status: 'UP', details: { domains: [{ domain: 'shop.test' }] } });
  const life = (await daysLeft(gateway)) * 86_400_000;
  t.true(life > 0 && life < 6 * YEAR);

  ownWallClock(t).set(life * 0.7);
  await until(async () => (await trusted(gateway, ca)).serialNumber !== serialNumber);
  // By this clock the new one is due as well, which must not lead to one order after another.
  await until(async () =>
    /check this machine's clock/.test((await healthOf(gateway)).details.domains[0].problem),
  );
  t.is(pebble.issued(), 2);
  t.false(JSON.stringify([first.logs, gateway.logs]).includes('PRIVATE KEY'));
});

test('it serves while the authority is down, and a refused name holds up no other', async (t) => {
  const pebble = await startPebble(t, { isStopped: true });
  const file = fileFor(pebble, { domains: ['refused.test', 'Shop.Test.'] });
  const gateway = await startGateway(t, file);
  await until(async () => /ECONNREFUSED/.test((await healthOf(gateway)).details.domains[1].problem));
  t.regex(
    (await healthOf(gateway)).details.domains[1].problem,
    /^The call to the authority at https:.+ failed: /,
  );
  t.is((await healthOf(gateway)).status, 'DEGRADED');
  t.is(await daysLeft(gateway), 0);
  t.is((await secureRequest(`${gateway.url}/`)).text, 'hello');

  await pebble.start();
  const ca = await pebble.root();
  await trusted(gateway, ca);
  const refusal = await until(() => gateway.logs.find(({ message }) => /authority refused/.test(message)));
  t.is(refusal.domain, 'refused.test');
  t.true(refusal.retryInSeconds >= 60);

  file.server.tls.acme.domains = ['shop.test', 'bücher.test'];
  await writeFiles(gateway.folder, { 'routes.yml': JSON.stringify(file) });
  await gateway.reload();
  await trusted(gateway, ca, 'xn--bcher-kva.test');
  t.is((await healthOf(gateway)).status, 'UP');
  t.false(gateway.logs.some(({ message }) => /next start/.test(message)));
  const unknown = `http://127.0.0.1:${pebble.httpPort}/.well-known/acme-challenge/${'a'.repeat(43)}`;
  t.is((await request(unknown)).status, 301);
});

test('workers and gateways that share Redis order once, and any of them answers the challenge', async (t) => {
  const [pebble, redis] = await Promise.all([startPebble(t), startRedis(t)]);
  const ca = await pebble.root();
  // The authority reaches only the gateway that has no name of its own to order.
  const { acme } = fileFor(pebble, { domains: ['other.test'] }).server.tls;
  const front = { ...fileFor(pebble, acme, { workers: 2 }), redis: redis.url };
  const reached = await startGateway(t, front);
  await trusted(reached, ca, 'other.test');
  const behind = async () =>
    startGateway(t, { ...fileFor(pebble, {}, { httpPort: await freePort() }), redis: redis.url });
  const gateways = await Promise.all([behind(), behind()]);
  const [one, other] = await Promise.all(gateways.map((gateway) => trusted(gateway, ca)));
  t.is(one.serialNumber, other.serialNumber);

  front.server.tls.acme.domains.push('shop.test');
  await writeFiles(reached.folder, { 'routes.yml': JSON.stringify(front) });
  await reached.reload();
  t.is((await trusted(reached, ca)).serialNumber, one.serialNumber);
  t.is(pebble.issued(), 2);
  t.is(
    Math.round(await daysLeft(reached)),
    Math.round(await daysLeft(gateways[0])),
    'not summed over workers',
  );
});

test('settings that cannot work are refused', async (t) => {
  const pebble = { httpPort: 0, acme: { directory: `https://127.0.0.1:${await freePort()}/dir` } };
  const refuses = (message, acme, server, options) =>
    t.throwsAsync(startGateway(t, fileFor(pebble, acme, server), options), { message });
  for (const name of [
    '*.shop.test',
    '10.0.0.1',
    'https://shop.test',
    'shop.test:443',
    'shop.test/a',
    'a..test',
  ])
    await refuses(/server\.tls\.acme\.domains.*expected a name/s, { domains: [name] });
  await refuses(/at least one/, { domains: [] });
  await refuses(/expected an https URL/, { directory: 'http://127.0.0.1/dir' });
  await refuses(/needs server\.httpPort/, {}, { httpPort: undefined });
  await refuses(/acme\.json is damaged/, {}, {}, { data: await tempFolder(t, { 'acme.json': '{"vers' }) });
});
