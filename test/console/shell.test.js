import { audit, closeBrowser, openConsole, openPage, signIn } from '../support/browser.js';
import { startGateway } from '../support/gateway.js';
import { needs } from '../support/programs.js';
import { until } from '../support/wait.js';
import { follow, press, rowsOf, sees, startInstance } from './support.js';

const test = needs('chromium');
test.after.always(closeBrowser);

test.serial('a deep link outlasts a wrong password, signing in and a reload', async (t) => {
  const gateway = await startGateway(t, { routes: { users: '/users/**', orders: '/orders/**' } });
  const password = await gateway.accounts.reset('ops', 'admin');
  const page = await openPage(t, gateway, '/routes?search=ord');
  await signIn(page, 'ops', 'a guess');
  await sees(page.getByRole('alert'), 'The name or the password is wrong');
  t.deepEqual(await audit(page, 'sign-in'), []);

  await signIn(page, 'ops', password);
  await rowsOf(page, 'Routes', '/orders/**').waitFor();
  await page.reload();
  await rowsOf(page, 'Routes', '/orders/**').waitFor();
  t.is(await rowsOf(page, 'Routes').count(), 1);
  t.is(await page.title(), 'Routes · Gatewright');

  await press(page, 'Sign out');
  await sees(page, 'Sign in to Gatewright');
  await page.reload();
  await sees(page, 'Sign in to Gatewright');
});

test.serial('a token signs in, and the chosen theme is kept', async (t) => {
  const gateway = await startGateway(t, { routes: {} });
  const page = await openPage(t, gateway, '/nowhere');
  await press(page, 'Use a token');
  await page.getByLabel('Token').fill(gateway.adminTokens.issue('viewer', { name: 'ci' }));
  await page.keyboard.press('Enter');
  await sees(page, 'The console has no such page');

  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
  const light = await background();
  await press(page, 'Dark theme');
  await page.reload();
  await sees(page, 'ci');
  t.not(await background(), light);
});

test.serial('an instance is found and taken out with the keyboard alone', async (t) => {
  const gateway = await startGateway(t, { routes: {} });
  await startInstance(t, gateway, 'users', 'users-1');
  await startInstance(t, gateway, 'users', 'users-2');
  const page = await openConsole(t, gateway);
  const { keyboard } = page;
  const focused = () => page.evaluate('document.activeElement.ariaLabel ?? document.activeElement.innerText');
  const choose = async (name) => {
    await until(async () => (await keyboard.press('Tab'), (await focused()).startsWith(name)));
    await keyboard.press('Enter');
  };

  await choose('Services');
  await choose('Instances');
  await rowsOf(page, 'Instances', 'users-1').waitFor();
  await keyboard.press('/');
  await keyboard.type('users-2');
  await rowsOf(page, 'Instances', 'users-1').waitFor({ state: 'detached' });
  await choose('Take out users-2');
  await page.getByRole('dialog').waitFor();
  t.is(await focused(), 'Cancel');
  await keyboard.press('Escape');
  await page.getByRole('dialog').waitFor({ state: 'detached' });
  t.is(await focused(), 'Take out users-2');

  await keyboard.press('Enter');
  await page.getByRole('dialog').waitFor();
  await choose('Take out');
  await sees(rowsOf(page, 'Instances', 'users-2'), 'Out of service');
  t.is(await focused(), 'Put back users-2');
});

test.serial('every empty page says what to do next', async (t) => {
  const gateway = await startGateway(t, { routes: {} });
  const page = await openConsole(t, gateway);
  for (const [name, path, text] of [
    ['overview', '/', 'No request has taken a route yet'],
    ['routes', '/routes', 'There are no routes yet'],
    ['route', '/routes/detail?id=gone', 'There is no such route'],
    ['services', '/services', 'No instance has registered yet'],
    ['instance', '/services/instances/detail?serviceId=a&id=gone', 'There is no such instance'],
    ['events', '/services/events', 'Nothing has happened yet'],
    ['breakers', '/breakers', 'There are no breakers yet'],
  ]) {
    await page.visit(path);
    await sees(page, text);
    t.deepEqual(await audit(page, `empty-${name}`), []);
  }
});

test.serial('when the gateway stops, a page says so and keeps what it showed', async (t) => {
  const gateway = await startGateway(t, { routes: { users: '/users/**' } });
  const page = await openConsole(t, gateway);
  await follow(page, 'Routes');
  await rowsOf(page, 'Routes', '/users/**').waitFor();
  await gateway.close();
  await sees(page, 'The gateway did not answer');
  t.is(await rowsOf(page, 'Routes').count(), 1);
});
