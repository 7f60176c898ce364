// Lets Node import .ts files. tsx would too, but it also takes part in resolving each import of each
// package, which costs every one of the suite's hundreds of processes half a second or more.
import module from 'node:module';
import { CACHE } from './cache.js';

const hooks = new URL(`./hooks.js${new URL(import.meta.url).search}`, import.meta.url);

module.enableCompileCache?.(`${CACHE}v8`);
if (module.registerHooks) module.registerHooks(await import(hooks));
else if (process.execArgv.includes('--expose-internals')) patchLoader(await import(hooks));
else module.register(hooks);

/** Node 20's own hooks run in a second thread, which takes longer to start and to ask than the rest of Node. */
function patchLoader({ load }) {
  const require = module.createRequire(import.meta.url);
  const loader = require('internal/modules/esm/loader').getOrInitializeCascadedLoader();
  const next = loader.load.bind(loader);
  loader.load = async (url, context) => ({ responseURL: url, ...(await load(url, context, next)) });
}
