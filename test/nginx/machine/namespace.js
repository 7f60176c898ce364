import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import ava from 'ava';
import { needs, pathOf } from '../../support/programs.js';
import { QUICK_HOOKS, TYPESCRIPT } from '../../support/typescript/flag.js';

/** ava's `test`, for a machine with these programs. It has two users, which only root can give it. */
export function needsMachine(...programs) {
  if (process.getuid() === 0) return needs('nginx', 'openssl', 'unshare', 'mount', 'ip', ...programs).serial;
  return (title) => ava.skip(`${title}: it needs root`, () => {});
}

/**
 * Runs one export of scenarios.js on a Debian machine in namespaces of its own: it has only loopback, its
 * own processes, and its own folders where nginx writes. Resolves to what the scenario returned, and
 * nothing in there outlives it. `options` go to `bootDebian` and to the scenario.
 */
export async function onDebian(scenario, options = {}) {
  const main = fileURLToPath(new URL('main.js', import.meta.url));
  const node = [process.execPath, ...QUICK_HOOKS, TYPESCRIPT, main, scenario, JSON.stringify(options)];
  const isolation = ['--mount', '--net', '--pid', '--mount-proc', '--kill-child'];
  // The shell stays as the first process, to reap those that lose their parent.
  const child = spawn(pathOf('unshare'), [...isolation, 'sh', '-c', '"$@"; exit', 'sh', ...node], {
    env: { ...process.env, LD_LIBRARY_PATH: options.libraries },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const [result, errors, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  if (code !== 0) throw new Error(`The scenario ${scenario} failed:\n${errors}`);
  return JSON.parse(result);
}
