export default {
  // scripts/test.js narrows the files to one suite.
  files: (process.env.AVA_TEST_FILES || 'test/**/*.test.js').split(','),
  nodeArguments: ['--import=tsx'],
  workerThreads: false,
  timeout: '3m',
};
