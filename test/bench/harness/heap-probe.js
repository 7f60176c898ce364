// Loaded into a subject with --import: answers each message with the size of the live heap.
process.on('message', () => {
  globalThis.gc();
  process.send(process.memoryUsage().heapUsed);
});
process.channel?.unref();
