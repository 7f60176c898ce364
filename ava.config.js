import { bundleSource } from './test/support/typescript/bundle.js';
import { typescriptFlag } from './test/support/typescript/flag.js';

// This file is read only once, so a watcher would go on testing the old source.
const isWatching = process.argv.some((arg) => arg === '--watch' || arg === '-w');
const bundle = isWatching ? undefined : await bundleSource();

export default {
  // scripts/test.js narrows the files to one suite.
  files: (process.env.AVA_TEST_FILES || 'test/**/*.test.js').split(','),
  nodeArguments: [typescriptFlag(bundle)],
  environmentVariables: { SOURCE_BUNDLE: bundle ?? '' },
  workerThreads: false,
  timeout: '3m',
};
