import { join } from 'node:path';
import { ensureBuilt, MAIN } from '../../scripts/compile.js';
import { needsMachine, onDebian } from '../nginx/machine/namespace.js';
import { condaPrograms } from './support/conda.js';
import { oldNginx } from './support/old-nginx.js';

const test = needsMachine('logrotate', 'curl');

ensureBuilt();

const BUILDS = {
  'nginx 1.18': { version: /^1\.18\./, get: oldNginx },
  "Debian's nginx": { version: /^1\./, get: () => ({}) },
  "nginx 1.31, beside Debian's": {
    version: /^1\.31\./,
    get: async () => ({ binary: join(await condaPrograms('nginx=1.31.1'), '../sbin/nginx') }),
  },
};

for (const [name, build] of Object.entries(BUILDS)) {
  test(`a machine's whole life under load harms no site that was not edited: ${name}`, async (t) => {
    const { version, steps, visits, wrong } = await onDebian('wholeLife', {
      ...(await build.get()),
      main: MAIN,
    });
    t.log(`nginx ${version}: ${visits} requests over ${steps.length} steps`);
    t.regex(version, build.version);
    t.deepEqual(wrong, []);
  });
}

test('docs/guides/nginx.md works line by line', async (t) => {
  t.is(await onDebian('guide', { main: MAIN }), 'shop one');
});
