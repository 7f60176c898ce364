import { bundleSource } from './test/support/typescript/bundle.js';
import { QUICK_HOOKS, typescriptFlag } from './test/support/typescript/flag.js';

// This file is read only once, so a watcher would go on testing the old source.
const isWatching = process.argv.some((arg) => arg === '--watch' || arg === '-w');
const bundle = isWatching ? undefined : await bundleSource();

/** The longest files start first, so that no core is idle while the last of them ends. */
const LONGEST = [
  'test/soak/soak.',
  'test/console/',
  'test/nginx/fleet/',
  'test/nginx/',
  'test/faults/',
  'test/gateway/guards/spellings.',
  '.group.js',
];

function rankOf(file) {
  const rank = LONGEST.findIndex((part) => file.slice(file.lastIndexOf('/test/')).includes(part));
  return rank < 0 ? LONGEST.length : rank;
}

// A group repeats the tests of its files, so it runs only by its name, or in their place.
const namesGroup = process.argv.some((arg) => arg.endsWith('.group.js'));
const everyFile = namesGroup ? ['test/**/*.test.js', 'test/**/*.group.js'] : ['test/**/*.test.js'];

export default {
  // scripts/test.js narrows the files to one suite.
  files: process.env.AVA_TEST_FILES ? process.env.AVA_TEST_FILES.split(',') : everyFile,
  nodeArguments: [...QUICK_HOOKS, typescriptFlag(bundle)],
  environmentVariables: { SOURCE_BUNDLE: bundle ?? '' },
  sortTestFiles: (a, b) => rankOf(a) - rankOf(b) || a.localeCompare(b),
  workerThreads: false,
  timeout: '3m',
};
