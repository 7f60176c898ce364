// Usage: node warm-up.js BUNDLE
// Does what most tests do, and keeps the code that V8 compiled meanwhile, so that no other process has to.
import '../../../src/cli/program.ts';
import { startStarter } from '../starter.js';
import { codeCacheOf, keep } from './cache.js';

const bundle = process.argv[2];
const { modules, script } = await import(`./modules.js?bundle=${bundle}`);
const teardowns = [];
const t = { teardown: (step) => teardowns.unshift(step), is() {} };

for (const url of Object.keys(modules)) if (!url.endsWith('.ts')) modules[url]();

try {
  const gateway = await startStarter(t);
  await gateway.register('orders');
  await gateway.request('/orders/1');
  await gateway.request('/actuator/health');
  keep(codeCacheOf(bundle), script.createCachedData());
} finally {
  for (const step of teardowns) await step();
}
