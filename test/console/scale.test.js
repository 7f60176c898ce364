import { registration } from '../discovery/registration.js';
import { registryClient } from '../registry/support.js';
import { closeBrowser, openConsole } from '../support/browser.js';
import { startGateway } from '../support/gateway.js';
import { needs } from '../support/programs.js';
import { follow, press, rowsOf, sees } from './support.js';

const test = needs('chromium');
test.after.always(closeBrowser);

const numbers = (length) => Array.from({ length }, (_, index) => index);

test('10,000 instances and 1,000 routes reach the browser a page at a time', async (t) => {
  const routes = Object.fromEntries(numbers(1000).map((number) => [`s${number}`, `/s${number}/**`]));
  const gateway = await startGateway(t, { routes });
  const { call } = registryClient(gateway.registryUrl);
  const leaseInfo = { durationInSecs: 3600, renewalIntervalInSecs: 1200 };
  for (const number of numbers(10)) {
    const replicationList = numbers(1000).map((service) => {
      const [appName, id] = [`S${service}`, `node-${service}-${number}`];
      const { instance } = registration({ app: appName, instanceId: id, leaseInfo });
      return { action: 'Register', appName, id, instanceInfo: instance };
    });
    await call('POST', 'peerreplication/batch', { json: { replicationList } });
  }

  const page = await openConsole(t, gateway);
  const sizes = [];
  page.on('response', (response) => {
    if (response.url().includes('/actuator/')) sizes.push(Number(response.headers()['content-length']));
  });
  await sees(page, 'Of 10,000, in 1,000 services');
  for (const [link, range] of [
    ['Breakers', '1–24 of 1,000'],
    ['Routes', '1–50 of 1,000'],
    ['Services', '1–50 of 1,000'],
    ['Instances', '1–50 of 10,000'],
  ]) {
    await follow(page, link);
    await page.getByLabel(new RegExp(`^Search (the ${link}|by name)`, 'i')).waitFor();
    await sees(page, range);
    t.true((await page.locator('*').count()) < 3000, link);
  }

  await press(page, 'Next page');
  await sees(page, '51–100 of 10,000');
  await page.getByRole('searchbox').fill('node-777-7');
  await rowsOf(page, 'Instances', 'node-777-7').waitFor();
  t.is(await rowsOf(page, 'Instances').count(), 1);
  await page.visit('/routes?page=99');
  await rowsOf(page, 'Routes', '/s999/**').waitFor();
  t.true(sizes.length > 0 && Math.max(...sizes) < 50_000);
});
