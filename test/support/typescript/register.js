// Lets Node import .ts files. tsx would too, but it also takes part in resolving each import of each
// package, which costs every one of the suite's hundreds of processes half a second or more.
import module from 'node:module';
import { CACHE } from './cache.js';

const hooks = new URL(`./hooks.js${new URL(import.meta.url).search}`, import.meta.url);

module.enableCompileCache?.(`${CACHE}v8`);
// Node 20 has only the slower kind of hook, which runs in a thread of its own.
if (module.registerHooks) module.registerHooks(await import(hooks));
else module.register(hooks);
