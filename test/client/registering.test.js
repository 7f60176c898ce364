import { spawn } from 'node:child_process';
import { once } from 'node:events';
import test from 'ava';
import { runRegistry } from '../registry/support.js';
import { runCli, spawnCli } from '../support/cli.js';
import { freePort, serve } from '../support/http.js';
import { QUICK_HOOKS, TYPESCRIPT, typescriptFlag } from '../support/typescript/flag.js';
import { until } from '../support/wait.js';
import { eurekaClient, idsOf } from './support.js';

const USER = {
  serviceId: 'users',
  id: 'u1',
  origin: 'http://127.0.0.1:9001',
  renewalInterval: 20,
  leaseDuration: 600_000,
};
const CLIENT = new URL('../../src/client.ts', import.meta.url).href;

const statusIn = (registry) => registry.source.instances('users')[0]?.status;

function runScript(t, code, flag = TYPESCRIPT) {
  const child = spawn(process.execPath, [...QUICK_HOOKS, flag, '--input-type=module', '--eval', code]);
  t.teardown(() => child.kill('SIGKILL'));
  const script = { child, output: '', exited: once(child, 'close') };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (script.output += text));
  return script;
}

test('it registers, renews, and cancels on close', async (t) => {
  const registry = await runRegistry(t);
  const client = eurekaClient(t, registry.url);
  const id = 'a b/c:ü?';
  const registration = await client.register({ ...USER, id, origin: 'https://[::1]', zone: 'a' });
  await registration.setMetadata({ version: '2' });
  t.like(registry.source.instances('users'), [
    { id, origin: 'https://[::1]', status: 'UP', metadata: { version: '2', zone: 'a' } },
  ]);
  const lease = async () => (await registry.call('GET', 'apps/users')).json.application.instance[0].leaseInfo;
  const first = await lease();
  await until(async () => (await lease()).lastRenewalTimestamp > first.lastRenewalTimestamp);
  t.is((await lease()).registrationTimestamp, first.registrationTimestamp);
  await client.close();
  t.deepEqual(idsOf(registry.source, 'users'), []);
});

test('it registers again when the registry has forgotten it', async (t) => {
  const registry = await runRegistry(t);
  await eurekaClient(t, registry.url).register(USER);
  t.is((await registry.call('DELETE', 'apps/users/u1')).status, 200);
  t.is(await until(() => statusIn(registry)), 'UP');
});

test('it keeps trying until a registry is there, unless it is to fail fast', async (t) => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/eureka/`;
  await t.throwsAsync(eurekaClient(t, url, { failFast: true }).register({ ...USER, id: 'hasty' }), {
    message: /^Could not register users: .*ECONNREFUSED/,
  });
  t.truthy((await eurekaClient(t, url).register(USER)).error);
  const registry = await runRegistry(t, { port });
  await until(() => statusIn(registry));
  t.deepEqual(idsOf(registry.source, 'users'), ['u1']);
});

test("an invalid instance is refused at once, with the registry's reason", async (t) => {
  const client = eurekaClient(t, (await runRegistry(t)).url);
  await t.throwsAsync(client.register({ ...USER, serviceId: 'a*b' }), { message: /400.*app/ });
  await t.throwsAsync(client.register({ ...USER, origin: 'host:80' }), { message: /origin of users/ });
  await t.throwsAsync(client.register({ ...USER, leaseDuration: 10 }), { message: /must last longer/ });
});

test('the health check decides the status', async (t) => {
  const registry = await runRegistry(t);
  let answer = () => 'STARTING';
  const health = () => answer();
  await eurekaClient(t, registry.url).register({ ...USER, health, healthInterval: 10, healthTimeout: 50 });
  t.is(statusIn(registry), 'STARTING');
  for (const unwell of [() => false, () => Promise.reject(new Error('no')), () => new Promise(() => {})]) {
    answer = () => true;
    await until(() => statusIn(registry) === 'UP');
    answer = unwell;
    await until(() => statusIn(registry) === 'DOWN');
  }
});

test('a signal cancels the lease and still ends the program, and so does running out of work', async (t) => {
  const registry = await runRegistry(t);
  const register = `import { EurekaClient } from '${CLIENT}';
    await new EurekaClient({ urls: '${registry.url}', timeout: 60000 }).register(${JSON.stringify({ ...USER, renewalInterval: 60_000 })});
    console.log('registered');`;
  const busy = runScript(t, `${register} setInterval(() => {}, 1000);`);
  await until(() => statusIn(registry));
  busy.child.kill('SIGTERM');
  t.deepEqual(await busy.exited, [null, 'SIGTERM']);
  t.is(statusIn(registry), undefined);

  const idle = runScript(t, register);
  t.deepEqual([await idle.exited, idle.output], [[0, null], 'registered\n']);
  t.is(statusIn(registry), undefined);
});

test('importing the client loads no dependency', async (t) => {
  const hooks = `export function resolve(name, context, next) {
    if (!/^(node:|file:|\\.)/.test(name)) throw new Error('It imports ' + name);
    return next(name, context);
  }`;
  const script = runScript(
    t,
    `(await import('node:module')).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hooks)}`)});
    const { ServiceClient } = await import('${CLIENT}');
    console.log('imported');
    await new ServiceClient({ serviceId: 'users' }).request({ path: '/' }).catch((error) => console.log(error.message));`,
    // The bundle's imports would pass by the hook.
    typescriptFlag(),
  );
  await script.exited;
  t.regex(script.output, /^imported$[^]*^It imports (undici|opossum)$/m);
});

test('gatewright register follows a health check, and leaves on a signal', async (t) => {
  const registry = await runRegistry(t);
  let status = 200;
  const program = await serve(t, ({ url }, response) =>
    response.writeHead(url === '/ok' ? status : 200).end(),
  );
  const flags = ['--registry', registry.url, '--health', '/ok', '--interval', '50ms', '--metadata', 'a=b=c'];
  const cli = spawnCli(t, ['register', 'users', program.url, ...flags]);
  await until(() => statusIn(registry) === 'UP');
  t.like(registry.source.instances('users'), [{ origin: program.url, metadata: { a: 'b=c' } }]);
  status = 500;
  await until(() => statusIn(registry) === 'DOWN');
  status = 204;
  await until(() => statusIn(registry) === 'UP');
  cli.child.kill('SIGTERM');
  t.is(await cli.exited, 0);
  t.is(statusIn(registry), undefined);
});

test('without --health, gatewright register follows the port', async (t) => {
  const registry = await runRegistry(t);
  const port = await freePort();
  spawnCli(t, ['register', 'users', `127.0.0.1:${port}`, '--registry', registry.url, '--interval', '50ms']);
  t.is(await until(() => statusIn(registry)), 'DOWN');
  await serve(t, () => {}, { port });
  await until(() => statusIn(registry) === 'UP');
});

test('gatewright register names a bad argument', async (t) => {
  const { url } = await runRegistry(t);
  const { code, stderr } = await runCli(t, [
    'register',
    'users',
    'http://127.0.0.1:1/api',
    '--registry',
    url,
  ]);
  t.is(code, 1);
  t.regex(stderr, /^The URL: expected an address/);
});
