import { registryClient } from '../registry/support.js';
import { agree, audit, closeBrowser, openConsole } from '../support/browser.js';
import { startGateway } from '../support/gateway.js';
import { echoOrigin, freePort } from '../support/http.js';
import { needs } from '../support/programs.js';
import { actuator, follow, press, rowsOf, sees, startInstance } from './support.js';

const test = needs('chromium');
test.after.always(closeBrowser);

async function whoAnswers(gateway) {
  const names = new Set();
  for (let call = 0; call < 4; call++) names.add((await gateway.request('/users/1')).json.name);
  return [...names].sort();
}

test.serial('an instance appears, is taken out of service and put back, and leaves', async (t) => {
  const gateway = await startGateway(t, { routes: { users: '/users/**' } });
  const page = await openConsole(t, gateway, '/services/instances');
  await sees(page, 'No instance has registered yet');
  const metadata = { version: '2.1', 'db.password': 'hunter2' };
  const first = await startInstance(t, gateway, 'users', 'users-1', { zone: 'east', metadata });
  await startInstance(t, gateway, 'users', 'users-2');
  const row = rowsOf(page, 'Instances', 'users-1');
  for (const text of ['Up', 'east', 'version=2.1']) await sees(row, text);

  await press(row, 'Take out users-1');
  t.deepEqual(await audit(page, 'question'), []);
  t.deepEqual(await whoAnswers(gateway), ['users-1', 'users-2']);
  await agree(page, 'Take out');
  await sees(row, 'Out of service');
  t.deepEqual(await whoAnswers(gateway), ['users-2']);
  t.deepEqual(await audit(page, 'instances'), []);

  await follow(page, 'users-1');
  await sees(page, 'db.password');
  t.false((await page.content()).includes('hunter2'));
  t.deepEqual(await audit(page, 'instance'), []);
  await press(page, 'Put back users-1');
  await sees(page, 'Up');
  t.deepEqual(await whoAnswers(gateway), ['users-1', 'users-2']);

  await first.leave();
  await follow(page, 'See the recent events');
  await sees(rowsOf(page, 'Events', 'users-1').first(), 'Cancelled');
  t.deepEqual(await audit(page, 'events'), []);
  await page.visit('/services');
  await sees(rowsOf(page, 'Services', 'users'), '1 up');
  t.deepEqual(await audit(page, 'services'), []);
});

test.serial('self-preservation and a lost peer need attention, and an admin ends the first', async (t) => {
  const peer = `http://127.0.0.1:${await freePort()}/eureka/`;
  const registry = { peers: [peer], selfPreservation: { maxDuration: '1h' } };
  const gateway = await startGateway(t, { routes: {}, registry });
  const { register } = registryClient(gateway.registryUrl);
  const leaseInfo = { durationInSecs: 3, renewalIntervalInSecs: 1 };
  await Promise.all(Array.from('123456', (number) => register({ instanceId: `a${number}`, leaseInfo })));

  const page = await openConsole(t, gateway);
  await sees(page, `The registry at ${peer} cannot be reached`);
  await follow(page, 'The registry is in self-preservation');
  await sees(rowsOf(page, 'Peers', peer), 'Down');
  t.deepEqual(await audit(page, 'registry'), []);
  await press(page, 'End it now');
  await agree(page, 'Evict them');
  await sees(page, 'Standing by');
  await follow(page, 'Events');
  await sees(rowsOf(page, 'Events', 'a6').first(), 'Evicted');
});

test.serial('a viewer sees everything, and is refused every change', async (t) => {
  const gateway = await startGateway(t, { routes: { users: '/users/**' } });
  await startInstance(t, gateway, 'users', 'users-1');
  const page = await openConsole(t, gateway, '/', { role: 'viewer' });
  for (const [path, name] of [
    ['/', 'Reload'],
    ['/services/instances', 'Take out users-1'],
    ['/breakers', 'Force open'],
  ]) {
    await page.visit(path);
    t.true(await page.getByRole('button', { name }).isDisabled(), name);
  }
  t.deepEqual(await audit(page, 'viewer'), []);

  for (const [method, path] of [
    ['PUT', 'registry/out-of-service?serviceId=users&id=users-1'],
    ['DELETE', 'registry/out-of-service?serviceId=users&id=users-1'],
    ['DELETE', 'registry/self-preservation'],
    ['POST', 'breakers/users/open'],
  ]) {
    t.is((await actuator(gateway, method, path, 'viewer')).status, 403, path);
  }
  t.deepEqual(await whoAnswers(gateway), ['users-1']);
});

test.serial('names and metadata stay text, and their links and buttons work', async (t) => {
  const name = `<img src=x onerror=alert(1)>"'/../%2F%25?a=b&c#d+ ü${'W'.repeat(120)}`;
  const { url } = await echoOrigin(t);
  const gateway = await startGateway(t, { routes: { x: { id: name, path: '/x/**', url } } });
  const metadata = { version: name, zone: name };
  await registryClient(gateway.registryUrl).register({ app: 'A B+C', instanceId: name, metadata });
  const page = await openConsole(t, gateway, '/services');
  async function check(view) {
    await page.getByText(name).first().waitFor();
    t.is(await page.locator('main img').count(), 0);
    t.deepEqual(await audit(page, `odd-${view}`), []);
  }

  await check('services');
  await follow(page, 'a b+c');
  await rowsOf(page, 'Instances').waitFor();
  await check('instances');
  await follow(page, name);
  await sees(page, 'Address');
  await page.reload();
  await press(page, `Take out ${name}`);
  await agree(page, 'Take out');
  await sees(page, 'Out of service');
  await check('instance');
  await page.visit('/services/events');
  await check('events');

  await page.visit('/routes');
  await check('routes');
  await follow(page, name);
  await sees(page, 'Match order');
  await follow(page, 'See its breaker');
  await press(page, 'Force open');
  await agree(page, 'Force open');
  await sees(page, 'Forced open');
  await check('breakers');
  await follow(page, 'Overview');
  await sees(page, 'Needs attention');
  await check('overview');
});
