import { createHash, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { chromium } from 'playwright-core';
import { parse } from 'yaml';
import { NO_SHEDDING, startGateway } from '../../support/gateway.js';
import { grpcClient, grpcOrigin } from '../../support/grpc.js';
import { echoOrigin } from '../../support/http.js';
import { startPebble } from '../../support/pebble.js';
import { needs, pathOf } from '../../support/programs.js';
import { certificateAt, secureRequest } from '../../support/tls.js';
import { until } from '../../support/wait.js';

const test = needs('pebble', 'openssl', 'chromium');

const NAME = 'shop.example.com';
const APP = {
  'dist/index.html': '<!doctype html><title>Shop</title><script type="module" src="/app.js"></script>',
  'dist/app.js': `const { url } = await (await fetch('/api/items?a=1')).json();
    document.body.innerHTML = '<h1></h1>';
    document.body.firstChild.textContent = [location.pathname, url, isSecureContext].join(' ');`,
};

test("the guide's example serves an app, its API and gRPC over HTTPS", async (t) => {
  const [pebble, api, orders] = await Promise.all([startPebble(t), echoOrigin(t), grpcOrigin(t)]);
  const guide = await readFile(new URL('../../../docs/guides/front-door.md', import.meta.url), 'utf8');
  const file = parse(/```yaml\n(.*?)```/s.exec(guide)[1].replace('shop.Orders', 'shop.Echo'));
  Object.assign(file.server, { httpPort: pebble.httpPort, ...NO_SHEDDING });
  Object.assign(file.server.tls.acme, pebble.acme);
  file.actuator.port = 0;
  file.services.api.instances = [api.url];
  file.services.orders.instances = [orders.url];
  const gateway = await startGateway(t, file, { files: APP });
  const trust = { ca: await pebble.root(), servername: NAME };
  const { raw } = await until(() => certificateAt(gateway.url, { ...trust, rejectUnauthorized: true }));

  t.is((await grpcClient(t, gateway.url, trust).ask('hi')).answer, 'echo: hi');
  const health = await secureRequest(`${gateway.actuatorUrl}/actuator/health`, {
    ...trust,
    rejectUnauthorized: true,
  });
  t.is(health.json.status, 'UP');

  // Chromium accepts this key and no other, and resolves no other name.
  const key = new X509Certificate(raw).publicKey.export({ type: 'spki', format: 'der' });
  const args = [
    `--ignore-certificate-errors-spki-list=${createHash('sha256').update(key).digest('base64')}`,
    `--host-resolver-rules=MAP ${NAME} 127.0.0.1, MAP * ~NOTFOUND`,
    '--no-proxy-server',
    '--disable-gpu',
  ];
  const browser = await chromium.launch({ executablePath: pathOf('chromium'), args });
  t.teardown(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  await page.goto(`http://${NAME}:${pebble.httpPort}/orders/7`);
  t.is(await page.textContent('h1'), '/orders/7 /items?a=1 true');
  t.is(page.url(), `https://${NAME}:${new URL(gateway.url).port}/orders/7`);
  t.is(await page.evaluate("performance.getEntriesByType('navigation')[0].nextHopProtocol"), 'h2');
});
