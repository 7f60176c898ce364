import { closeBrowser, openSite } from '../../support/browser.js';
import { NO_SHEDDING, startGateway } from '../../support/gateway.js';
import { echoOrigin } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { openApi, operation, service } from './support.js';

const test = needs('chromium');
test.after.always(closeBrowser);

test("a call can be tried, a service's text stays text, and nothing is loaded from elsewhere", async (t) => {
  const elsewhere = await echoOrigin(t);
  const markup = `<b>bold</b> ![logo](${elsewhere.url}/logo.png) <img src="${elsewhere.url}/a.png">`;
  const info = { title: 'Shop', version: '1', description: markup };
  const paths = { '/v1/items': { get: operation({ description: markup }) } };
  const gateway = await startGateway(t, {
    server: NO_SHEDDING,
    services: {
      none: await service(t, {}),
      shop: await service(t, { '/v3/api-docs': openApi(paths, { info }) }),
      old: await service(t, {
        '/v2/api-docs': { swagger: '2.0', host: 'inner', schemes: ['https'], info, paths },
      }),
    },
    routes: {
      docs: { apiPage: { title: '</script><i>Ours' } },
      none: '/none/**',
      shop: '/shop/**',
      old: '/old/**',
    },
  });
  const page = await openSite(t, `${gateway.url}/docs`);
  page.setDefaultTimeout(90_000);
  await page.getByText('none has no OpenAPI').waitFor();
  t.is(await page.title(), '</script><i>Ours');
  for (const name of ['shop', 'old']) {
    await page.locator('#service').selectOption(name);
    await page.getByText(`/${name}/v1/items`).click();
    await page.getByRole('button', { name: 'Try it out' }).click();
    await page.getByRole('button', { name: 'Execute' }).click();
    await page.locator('.live-responses-table').getByText('"/v1/items"').waitFor();
    t.is(await page.getByText(markup).count(), 2);
    t.is(await page.locator('#viewer img, .plain-text *').count(), 0);
  }
  if (process.env.SCREENSHOTS)
    await page.screenshot({ path: `${process.env.SCREENSHOTS}/api-page.png`, fullPage: true });
  t.deepEqual(elsewhere.seen, []);
});
