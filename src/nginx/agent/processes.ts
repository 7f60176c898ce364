import { execFile } from 'node:child_process';
import { readdir, readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { codeOf } from '../../runtime/errors.ts';

/** nginx says in each process's title what that process is doing. */
export interface Process {
  pid: number;
  title: string;
}

export const MASTER_TITLE = 'nginx: master process ';

const HAS_PROC = process.platform === 'linux';

/** Empty for a process that has gone. */
export async function titleOf(pid: number): Promise<string> {
  if (!HAS_PROC) return (await listWithPs()).find((process) => process.pid === pid)?.title ?? '';
  return (await readProc(pid, 'cmdline')).replaceAll('\0', ' ').trim();
}

export async function childrenOf(parent: number): Promise<Process[]> {
  // Not every kernel keeps this list.
  const listed = HAS_PROC && (await readProc(parent, `task/${parent}/children`)).match(/\d+/g);
  if (!listed) return (await allProcesses()).filter((process) => process.parent === parent);
  return Promise.all(listed.map(Number).map(async (pid) => ({ pid, title: await titleOf(pid) })));
}

export async function allProcesses(): Promise<(Process & { parent: number })[]> {
  if (!HAS_PROC) return listWithPs();
  const processes = [];
  for (const pid of (await readdir('/proc')).map(Number).filter(Boolean)) {
    const parent = Number(/^PPid:\s+(\d+)/m.exec(await readProc(pid, 'status'))?.[1]);
    processes.push({ pid, parent, title: await titleOf(pid) });
  }
  return processes;
}

/** A process that has already gone is no fault. */
export function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch (error) {
    if (codeOf(error) !== 'ESRCH') throw error;
  }
}

function readProc(pid: number, file: string): Promise<string> {
  return readFile(`/proc/${pid}/${file}`, 'utf8').catch(() => '');
}

async function listWithPs(): Promise<(Process & { parent: number })[]> {
  const { stdout } = await promisify(execFile)('ps', ['-axww', '-o', 'pid=,ppid=,command='], {
    maxBuffer: 2 ** 26,
  });
  return [...stdout.matchAll(/^ *(\d+) +(\d+) +(.*)$/gm)].map(([, pid, parent, title = '']) => ({
    pid: Number(pid),
    parent: Number(parent),
    title: title.trim(),
  }));
}
