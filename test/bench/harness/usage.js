import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

const setting = (name) => Number(execFileSync('getconf', [name], { encoding: 'utf8' }));
const MICROSECONDS_PER_TICK = 1e6 / setting('CLK_TCK');
const PAGE_SIZE = setting('PAGESIZE');

/** CPU time so far in microseconds, and resident memory in bytes, of a process and all its descendants. */
export function usageOf(pid) {
  const all = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap(readStat);
  const family = all.filter((each) => each.pid === pid);
  if (family.length === 0) throw new Error(`Process ${pid} has ended`);
  for (const member of family) family.push(...all.filter((each) => each.parent === member.pid));
  const sum = (key) => family.reduce((total, member) => total + member[key], 0);
  return { cpu: sum('ticks') * MICROSECONDS_PER_TICK, rss: sum('pages') * PAGE_SIZE };
}

/** The highest resident memory seen while `action` runs. */
export async function peakRssDuring(pid, action) {
  const done = action().then(() => true);
  const tick = () => new Promise((resolve) => setTimeout(resolve, 50));
  let peak = 0;
  while (!(await Promise.race([done, tick()]))) peak = Math.max(peak, usageOf(pid).rss);
  return Math.max(peak, usageOf(pid).rss);
}

function readStat(pid) {
  let stat;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  } catch {
    return []; // It ended after the listing.
  }
  // Fields are numbered as in proc(5). The second is the name, which may hold spaces.
  const rest = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const field = (number) => Number(rest[number - 3]);
  const ticks = field(14) + field(15) + field(16) + field(17);
  return [{ pid: Number(pid), parent: field(4), ticks, pages: field(24) }];
}
