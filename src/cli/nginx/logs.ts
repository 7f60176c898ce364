import { setTimeout as sleep } from 'node:timers/promises';
import type { LogPage } from '../../nginx/link/api.ts';
import type { NodeSummary } from '../../nginx/manager/api-types.ts';
import { UserError } from '../../runtime/errors.ts';
import { get, path, UnavailableError } from './api.ts';
import { print, warn } from './output.ts';

const POLL_INTERVAL = 500;

interface LogFlags {
  error?: boolean;
  lines?: number;
  contains?: string;
  status?: string;
  level?: string;
  follow?: boolean;
  json?: boolean;
}

/** `target` is a group or, if no group of that name has nodes, a node. */
export async function logs(target: string, flags: LogFlags): Promise<void> {
  const nodes = await get<NodeSummary[]>('/nodes');
  const members = nodes.filter(({ group, agent }) => group === target && agent !== 'revoked');
  const chosen = members.length > 0 ? members : nodes.filter(({ name }) => name === target);
  if (chosen.length === 0) throw new UserError(`"${target}" is neither a node nor a group that has nodes.`);
  await Promise.all(chosen.map(({ name }) => printLog(name, chosen.length > 1 ? `${name}  ` : '', flags)));
}

/** One node that cannot be reached does not hide the others' lines. */
async function printLog(
  node: string,
  prefix: string,
  { error, lines, contains, status, level, follow, json }: LogFlags,
): Promise<void> {
  const query = { kind: error ? 'error' : 'access', lines, contains, status, level };
  let cursor: string | undefined;
  let failure: string | undefined;
  do {
    try {
      const page = await get<LogPage>(path`/nodes/${node}/logs`, { ...query, cursor });
      for (const entry of page.entries) print(json ? JSON.stringify({ node, ...entry }) : prefix + entry.raw);
      [cursor, failure] = [page.cursor, undefined];
    } catch (thrown) {
      if (!(thrown instanceof UnavailableError)) throw thrown;
      if (thrown.message !== failure) warn(`${node}: ${thrown.message}`);
      failure = thrown.message;
    }
  } while (follow && (await sleep(POLL_INTERVAL, true)));
  if (failure) process.exitCode = 1;
}
