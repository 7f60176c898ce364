import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { QUICK_HOOKS, TYPESCRIPT } from './typescript/flag.js';

const MAIN = fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url));

/**
 * Starts `gatewright` from source, or from the built file `main`, and kills it when the test ends.
 * `stdout` and `stderr` grow as it prints; `exited` resolves to its exit code.
 */
export function spawnCli(t, args, { env, main, ...options } = {}) {
  const program = main ? [main] : [...QUICK_HOOKS, TYPESCRIPT, MAIN];
  const child = spawn(process.execPath, [...program, ...args], {
    env: { ...process.env, ...env },
    ...options,
  });
  const cli = { child, stdout: '', stderr: '', exited: once(child, 'close').then(([code]) => code) };
  child.stdout.setEncoding('utf8').on('data', (text) => (cli.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (cli.stderr += text));
  t.teardown(async () => {
    child.kill();
    const stubborn = setTimeout(() => child.kill('SIGKILL'), 10_000);
    await cli.exited;
    clearTimeout(stubborn);
  });
  return cli;
}

/** Runs a command to its end. Resolves to `{ code, stdout, stderr }`. */
export async function runCli(t, args, options) {
  const cli = spawnCli(t, args, options);
  const code = await cli.exited;
  return { code, stdout: cli.stdout, stderr: cli.stderr };
}
