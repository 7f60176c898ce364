import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

/**
 * Runs a set-up command in the project's folder, and ends this process if it fails. Its output goes
 * to standard error, because standard output belongs to whatever is being set up.
 */
export function run(command, args, options) {
  const shell = process.platform === 'win32' && command === 'npm';
  const { status, error } = spawnSync(command, args, {
    cwd: ROOT,
    stdio: ['ignore', 2, 2],
    shell,
    ...options,
  });
  if (status !== 0) fail(`${command} ${args.join(' ')} failed${error ? `: ${error.message}` : ''}`);
}

export function fail(message) {
  console.error(message);
  process.exit(1);
}
