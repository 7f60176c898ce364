const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

const tasks = new Set<() => Promise<void>>();

/** Runs `task` when the process is told to stop, or runs out of work. Returns a function that takes it back. */
export function onShutdown(task: () => Promise<void>): () => void {
  if (tasks.size === 0) listen();
  tasks.add(task);
  return () => {
    tasks.delete(task);
    if (tasks.size === 0) stopListening();
  };
}

function listen(): void {
  // First in line, while the program's `once` listeners can still be counted.
  for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  process.on('beforeExit', onIdle);
}

function stopListening(): void {
  for (const signal of SIGNALS) process.off(signal, onSignal);
  process.off('beforeExit', onIdle);
}

function onSignal(signal: NodeJS.Signals): void {
  // A listener takes away the signal's default, so a program that has none of its own must be ended here.
  const isOursAlone = process.listenerCount(signal) === 1;
  void runTasks().then(() => isOursAlone && process.kill(process.pid, signal));
}

function onIdle(): void {
  void runTasks();
}

async function runTasks(): Promise<void> {
  const due = [...tasks];
  tasks.clear();
  stopListening();
  await Promise.allSettled(due.map((task) => task()));
}
