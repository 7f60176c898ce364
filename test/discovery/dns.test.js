import { Resolver } from 'node:dns/promises';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startProgram } from '../interop/support/programs.js';
import { freePort } from '../support/http.js';
import { needs, pathOf } from '../support/programs.js';
import { until } from '../support/wait.js';
import { gatewayTo, LOOPBACK_HOSTS, originsAt, sourceContract } from './support/contract.js';
import { tempFolder } from '../support/files.js';

const test = needs('dnsmasq');
const [A, B, C] = LOOPBACK_HOSTS;
/** `freePort` holds the UDP port on 127.0.0.1. */
const SERVER = '127.0.0.9';

/** dnsmasq for the domain `test`. `setHosts(lines)` changes its addresses as it runs. */
async function startDnsmasq(t, flags = []) {
  const [port, hosts] = [await freePort(), join(await tempFolder(t, { hosts: '' }), 'hosts')];
  const resolver = new Resolver({ timeout: 500, tries: 1 });
  resolver.setServers([`${SERVER}:${port}`]);
  const args = [
    ...['--no-daemon', '--conf-file=/dev/null', `--port=${port}`, `--listen-address=${SERVER}`],
    ...['--bind-interfaces', '--no-resolv', '--no-hosts', '--local=/test/', `--addn-hosts=${hosts}`],
    ...['--host-record=ready.test,127.0.0.1', ...flags],
  ];
  let program;
  const restore = async () => {
    program = await startProgram(pathOf('dnsmasq'), args, () => resolver.resolve4('ready.test'));
  };
  async function cut() {
    await program?.stop();
    program = undefined;
  }
  let version = 0;
  async function setHosts(lines) {
    const mark = `v${++version}.test`;
    await writeFile(hosts, [...lines, `127.0.0.1 ${mark}`, ''].join('\n'));
    if (!program) return;
    process.kill(program.pid, 'SIGHUP');
    await until(() => resolver.resolve4(mark));
  }
  await restore();
  t.teardown(cut);
  return {
    cut,
    restore,
    setHosts,
    keys: { 'discovery.dns': { servers: `${SERVER}:${port}`, interval: '50ms' } },
  };
}

sourceContract(test, {
  component: 'dnsRecords',
  isExclusive: true,
  async start(t, service, port) {
    const server = await startDnsmasq(t);
    return {
      ...server,
      keys: { ...server.keys, services: { [service]: { dns: `app.test:${port}` } } },
      set: (hosts) => server.setHosts(hosts.map((host) => `${host} app.test`)),
    };
  },
});

test.serial('SRV records give ports and weights, and a later priority waits its turn', async (t) => {
  const [one, two] = [await originsAt(t, [A, C]), await originsAt(t, [B])];
  const records = [`a.test,${one.port},0,10`, `b.test,${two.port},0,20`, `c.test,${one.port},1,10`];
  const server = await startDnsmasq(
    t,
    records.map((record) => `--srv-host=_http._tcp.orders.test,${record}`),
  );
  await server.setHosts([`${A} a.test`, `${B} b.test`, `${C} c.test`]);
  const gateway = await gatewayTo(t, 'orders', {
    ...server.keys,
    'services.orders.dns': '_http._tcp.orders.test',
  });
  await gateway.reaches(A, B);
  t.deepEqual(await gateway.answers(), [A, A, B, B, B, B]);
  await server.setHosts([`${C} c.test`]);
  await gateway.reaches(C);
});

test.serial(
  'AAAA records count, a name without records is told, and no automatic route is made',
  async (t) => {
    const server = await startDnsmasq(t, ['--host-record=both.test,127.0.0.2,::1']);
    const services = { both: { dns: 'both.test:8080' }, orders: { dns: 'both.test' } };
    const gateway = await gatewayTo(t, 'orders', { ...server.keys, services, 'discovery.timeout': '1m' });
    const { details } = await gateway.healthOf('dnsRecords');
    t.is(details.instances, 2);
    t.regex(details.failures[0].error, /^both.test has no SRV record.*add a port/);
    t.is((await gateway.request('/both/')).status, 404);
  },
);

test.serial(
  'a reload adds, changes and removes the key, and its first request finds the new name',
  async (t) => {
    const { port } = await originsAt(t, [A, B]);
    const server = await startDnsmasq(t, [`--host-record=a.test,${A}`, `--host-record=b.test,${B}`]);
    const gateway = await gatewayTo(
      t,
      'orders',
      { ...server.keys, 'discovery.timeout': '1m' },
      { watch: false },
    );
    const file = join(gateway.folder, 'routes.yml');
    const base = JSON.parse(await readFile(file, 'utf8'));
    for (const [orders, expected] of [
      [{ dns: `a.test:${port}` }, A],
      [{ dns: `b.test:${port}` }, B],
      [{ timeout: '1m' }, 503],
    ]) {
      await writeFile(file, JSON.stringify({ ...base, services: { orders } }));
      await gateway.reload();
      t.deepEqual(await gateway.seen(), [expected]);
    }
    t.is(await gateway.healthOf('dnsRecords'), undefined);
  },
);

test.serial("without name servers, the machine's resolver is used", async (t) => {
  const { port } = await originsAt(t, ['127.0.0.1']);
  const gateway = await gatewayTo(t, 'orders', { 'services.orders.dns': `localhost:${port}` });
  t.truthy(await gateway.reaches('127.0.0.1'));
});

test.serial('each name that fails is logged, and a name server that is down is named', async (t) => {
  const server = await startDnsmasq(t);
  const services = { orders: { dns: 'a.test:80' }, b: { dns: 'b.test:80' }, c: { dns: 'c.test:80' } };
  const gateway = await gatewayTo(t, 'orders', { ...server.keys, services, 'discovery.timeout': '1m' });
  t.deepEqual(gateway.logs.flatMap(({ source, error }) => (source === 'dns' ? error : [])).sort(), [
    'a.test has no address',
    'b.test has no address',
    'c.test has no address',
  ]);
  await server.cut();
  const start = `Asking ${server.keys['discovery.dns'].servers} failed: `;
  await until(async () => (await gateway.healthOf('dnsRecords')).details.failures[0].error.startsWith(start));
});

test.serial("explain gives the failed lookup as the cause of a service's 503", async (t) => {
  const server = await startDnsmasq(t);
  const keys = { ...server.keys, 'services.orders.dns': 'a.test:80', 'discovery.timeout': '1m' };
  const gateway = await gatewayTo(t, 'orders', keys);
  const headers = { authorization: `Bearer ${gateway.adminTokens.issue('viewer')}` };
  const { json } = await gateway.request('/actuator/inspect/explain?url=/orders/1', { headers });
  t.is(json.live[0].text, 'would get 503: no instance of orders was found in DNS (a.test has no address)');
  const { status, text } = await gateway.request('/orders/1');
  t.is(status, 503);
  t.notRegex(text, /a\.test/);
});
