import { countOf } from '../../../runtime/count.ts';
import type { Node } from '../nodes/node.ts';
import type { NodeAction } from './api-types.ts';
import { drain, liveNodes, paceOf, servingFirst, skippedIn, stepAside } from './participants.ts';
import type { FleetParts } from './parts.ts';
import { probeNode } from './probe.ts';
import type { Ending, Run } from './run.ts';

const PAST: Record<NodeAction, string> = {
  start: 'Started',
  stop: 'Stopped',
  kill: 'Killed',
  reload: 'Reloaded',
  restart: 'Restarted',
};

/** A reload or restart rolls through the nodes and ends at the first failure. The others reach all at once. */
export async function runAction(run: Run, parts: FleetParts, action: NodeAction): Promise<Ending> {
  const isRolling = action === 'reload' || action === 'restart';
  const wasDone = new Set(run.steps.filter(({ state }) => state === 'done').map(({ node }) => node));
  const live = await liveNodes(run, parts);
  if (live.length === 0)
    run.fail(new Error(run.steps.length > 0 ? 'No agent is online' : 'The group has no node'));

  const nodes = isRolling && run.error ? [] : servingFirst(live).filter(({ name }) => !wasDone.has(name));
  await run.each(nodes, isRolling ? { ...paceOf(run, live), cautious: true } : {}, async (node) => {
    // Whoever restarts a group does not mean to start the node that they stopped.
    if (isRolling && !run.plan.nodes && node.status?.state === 'stopped') {
      return run.mark(node, { state: 'skipped', note: 'It is stopped' });
    }
    await run.attempt(node, () => act(run, node, parts, action));
  });

  const done = run.steps.filter(({ state }) => state === 'done').length;
  return { summary: `${PAST[action]} ${done} of ${countOf(run.steps.length, 'node')}.${skippedIn(run)}` };
}

async function act(run: Run, node: Node, parts: FleetParts, action: NodeAction): Promise<void> {
  const { nodes, rotation } = parts;
  if (action === 'reload') await stepAside(run, node, parts);
  else if (action === 'kill') await rotation.leave(node, 0, run.signal);
  else if (action !== 'start') await drain(run, node, parts);

  await run.mark(node, { state: 'applying' });
  run.expect(node, await node.agent.act(action).finally(() => nodes.refresh(node)));
  if (action !== 'stop' && action !== 'kill') {
    if (node.drift.length > 0)
      run.warn(node, { message: `nginx runs with hand edits to ${node.drift.join(', ')}` });
    if (run.plan.probe && node.installed) await probeNode(node, run.plan.probe, run.signal);
  }
  await rotation.enter(node);
  await run.mark(node, { state: 'done' });
}
