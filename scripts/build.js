import { ensureBuilt } from './compile.js';

ensureBuilt();
