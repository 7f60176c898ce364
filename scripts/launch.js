// Runs `gatewright` from a checkout. The command takes over this process, so it gets every signal itself.
// package.json starts it with `exec`, because a shell left in between would not pass npm's signals on.
import { pathToFileURL } from 'node:url';
import { ensureBuilt, MAIN } from './compile.js';

ensureBuilt();
process.argv[1] = MAIN;
await import(pathToFileURL(MAIN));
