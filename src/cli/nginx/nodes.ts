import type { GroupStatus, JoinToken, NodeSummary } from '../../nginx/manager/api-types.ts';
import { get, path, post, remove } from './api.ts';
import { print, printJson, printTable } from './output.ts';

/** Prints the token alone, so that `$(gatewright nginx join-token …)` works. */
export async function joinToken(group: string, flags: { ttl?: number }): Promise<void> {
  print((await post<JoinToken>(path`/groups/${group}/join-tokens`, flags)).token);
}

export async function revoke(node: string): Promise<void> {
  await remove(path`/nodes/${node}`);
  print(`Revoked ${node}. Its nginx keeps the files that it has.`);
}

export async function status(group: string, { json }: { json?: boolean }): Promise<void> {
  const answer = await get<GroupStatus>(path`/groups/${group}/status`);
  if (json) return printJson(answer);

  const { release, serviceId, rollout, nodes } = answer;
  print(`${group}: ${release === null ? 'no release' : `release ${release}`}, service ${serviceId}`);
  if (rollout) print(`Latest ${rollout.kind}, by ${rollout.author}: ${rollout.summary ?? rollout.state}`);
  if (nodes.length === 0)
    return print(`It has no nodes. Agents join with: gatewright nginx join-token ${group}`);
  printTable([['NODE', 'ADDRESS', 'AGENT', 'NGINX', 'RELEASE', 'IN SERVICE', 'NOTES'], ...nodes.map(rowOf)]);
}

function rowOf({ name, address, agent, nginx, release, inService, drift, problem }: NodeSummary): string[] {
  const notes = [problem, drift.length > 0 && `drift in ${drift.join(', ')}`].filter(Boolean).join('; ');
  return [name, address, agent, nginx, String(release ?? '-'), inService ? 'yes' : 'no', notes];
}
