import { readFile } from 'node:fs/promises';
import test from 'ava';
import { PAGES } from '../../scripts/reference/pages.js';
import { startStarter } from '../support/starter.js';

const read = (name) => readFile(new URL(`../../${name}`, import.meta.url), 'utf8');

for (const [name, write] of Object.entries(PAGES)) {
  test(`${name} is current`, async (t) => {
    t.true((await read(name)) === write(), 'run: npm run generate');
  });
}

test('the page of metrics has all that a gateway serves', async (t) => {
  const gateway = await startStarter(t);
  const headers = { authorization: `Bearer ${gateway.adminTokens.issue('viewer')}` };
  const { text } = await gateway.request('/actuator/prometheus', { headers });
  const served = Array.from(
    text.matchAll(/^# TYPE (\w+) (\w+)/gm),
    ([, name, type]) => `\`${name}\` | ${type}`,
  );
  const page = await read('docs/reference/metrics.md');
  t.true(served.length > 10);
  t.deepEqual(
    served.filter((row) => !page.includes(row)),
    [],
  );
});
