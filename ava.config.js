export default {
  files: ['test/**/*.test.js', '!test/interop/**'],
  nodeArguments: ['--import=tsx'],
  workerThreads: false,
  timeout: '3m',
};
