import { bundleSource } from './test/support/typescript/bundle.js';
import { QUICK_HOOKS, typescriptFlag } from './test/support/typescript/flag.js';

// This file is read only once, so a watcher would go on testing the old source.
const isWatching = process.argv.some((arg) => arg === '--watch' || arg === '-w');
const bundle = isWatching ? undefined : await bundleSource();

/** The longest files start first, so that no core is idle while the last of them ends. */
const LONGEST = [
  'soak/soak.',
  'soak/limits/',
  'nginx/machine/',
  'console/nginx/',
  'faults/',
  'nginx/fleet/',
  'gateway/guards/spellings.',
  'console/',
];

function rankOf(file) {
  const rank = LONGEST.findIndex((part) => file.includes(`/test/${part}`));
  return rank < 0 ? LONGEST.length : rank;
}

export default {
  // scripts/test.js narrows the files to one suite.
  files: (process.env.AVA_TEST_FILES || 'test/**/*.test.js').split(','),
  nodeArguments: [...QUICK_HOOKS, typescriptFlag(bundle)],
  environmentVariables: { SOURCE_BUNDLE: bundle ?? '' },
  sortTestFiles: (a, b) => rankOf(a) - rankOf(b) || a.localeCompare(b),
  workerThreads: false,
  timeout: '3m',
};
