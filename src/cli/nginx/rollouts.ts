import { setTimeout as sleep } from 'node:timers/promises';
import type { DraftSummary, NodeAction, Pruned, Release, Rollout } from '../../nginx/manager/api-types.ts';
import { countOf } from '../../runtime/count.ts';
import { UserError } from '../../runtime/errors.ts';
import { get, path, post, UnavailableError } from './api.ts';
import { describe, print, printable, printJson, printTable, warn } from './output.ts';

const POLL_INTERVAL = 200;
/** A rollout outlives a restart of its manager, so the command waits this long for one to come back. */
const RECONNECT_TIMEOUT = 60_000;

export async function deploy(group: string, flags: { message?: string; restart?: boolean }): Promise<void> {
  const { warnings } = await get<DraftSummary>(path`/groups/${group}/draft`);
  for (const warning of warnings) warn(describe(warning));
  await watch(await post(path`/groups/${group}/deploy`, flags));
}

export async function rollback(group: string, flags: { release?: number; restart?: boolean }): Promise<void> {
  await watch(await post(path`/groups/${group}/rollback`, flags));
}

export async function act(
  action: NodeAction,
  group: string | undefined,
  { node }: { node?: string },
): Promise<void> {
  if (node && !group) return watch(await post(path`/nodes/${node}/actions`, { action }));
  if (group && !node) return watch(await post(path`/groups/${group}/actions`, { action }));
  throw new UserError('Name either a group, or one node with --node.');
}

export async function releases(group: string, { json }: { json?: boolean }): Promise<void> {
  const list = await get<Release[]>(path`/groups/${group}/releases`);
  if (json) return printJson(list);
  if (list.length === 0)
    return print(`${group} has no release. Make one with: gatewright nginx deploy ${group}`);
  const rows = list.map(({ number, createdAt, author, changes, message }) => [
    String(number),
    createdAt,
    author,
    countOf(changes.length, 'file'),
    message,
  ]);
  printTable([['RELEASE', 'MADE', 'AUTHOR', 'CHANGED', 'MESSAGE'], ...rows]);
}

export async function prune(group: string, flags: { keep: number }): Promise<void> {
  const { removed, inUse } = await post<Pruned>(path`/groups/${group}/prune`, flags);
  print(`Deleted ${countOf(removed.length, 'release')} of ${group}.`);
  if (inUse.length > 0) print(`Kept, as a node or a rollback needs them: ${inUse.join(', ')}.`);
}

/** Prints each node's progress until the rollout ends, and throws if it failed. */
async function watch(started: Rollout): Promise<void> {
  const { group, kind, release } = started;
  print(`${group}: ${kind}${release === null ? '' : `, release ${release}`}`);
  const shown = new Set<string>();
  let rollout = started;
  for (;;) {
    showProgress(rollout, shown);
    if (rollout.finishedAt) break;
    rollout = await poll(rollout);
  }
  const outcome = [rollout.summary ?? rollout.state, rollout.error && describe(rollout.error)]
    .filter(Boolean)
    .join('\n');
  if (rollout.state === 'failed') throw new UserError(printable(outcome));
  print(outcome);
}

function showProgress({ nodes }: Rollout, shown: Set<string>): void {
  const once = (show: (line: string) => void, line: string) => {
    if (!shown.has(line)) show(line);
    shown.add(line);
  };
  for (const { node, state, note, error, warnings } of nodes) {
    const reason = error ? describe({ ...error, node: undefined }) : note;
    if (state !== 'waiting') once(print, `  ${node}: ${state}${reason ? ` (${reason})` : ''}`);
    for (const warning of warnings) once(warn, describe({ ...warning, node }));
  }
}

async function poll({ id, group }: Rollout): Promise<Rollout> {
  const deadline = performance.now() + RECONNECT_TIMEOUT;
  for (;;) {
    await sleep(POLL_INTERVAL);
    try {
      return await get<Rollout>(path`/rollouts/${id}`);
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      if (performance.now() < deadline) continue;
      throw new UserError(`${error.message}\nThe rollout may go on. See: gatewright nginx status ${group}`);
    }
  }
}
