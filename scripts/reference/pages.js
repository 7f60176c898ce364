import { VOCABULARY } from '../../src/app/config.ts';
import { program } from '../../src/cli/program.ts';
import { commandsPage } from './commands.js';
import { keysPage } from './keys.js';
import { metricsPage } from './metrics.js';

/** The generated pages, each with the function that gives its text. */
export const PAGES = {
  'docs/reference/keys.md': () => keysPage(VOCABULARY),
  'docs/reference/commands.md': () => commandsPage(program),
  'docs/reference/metrics.md': metricsPage,
};
