import { within } from '../nodes/loops.ts';
import type { Node } from '../nodes/node.ts';
import type { FleetParts } from './parts.ts';
import type { Pace } from './records.ts';
import type { Run } from './run.ts';

/** A join token this young suggests that an agent is starting just now. */
const YOUNG_TOKEN = 30_000;
const FIRST_NODE_WAIT = 3000;

/** The nodes of a rollout whose agents answer now. The others are marked as skipped. */
export async function liveNodes(run: Run, { nodes, enrolment }: FleetParts): Promise<Node[]> {
  await enrolment.settled();
  const members = nodes.of(run.group).filter(({ name }) => run.plan.nodes?.includes(name) ?? true);
  // A node that was answering gets the client's full time, as a slow answer must not leave it out.
  // So does each node of a resumed rollout, as a manager that has just started has heard from none.
  const look = (node: Node) => (node.isOnline || run.isResumed ? nodes.refresh(node) : nodes.glance([node]));
  await Promise.all(members.map(look));
  for (const node of members) run.stepOf(node);

  const live = members.filter(({ isOnline }) => isOnline);
  for (const step of run.steps) {
    if (live.some(({ name }) => name === step.node) || step.state === 'failed') continue;
    const isMember = members.some(({ name }) => name === step.node);
    Object.assign(step, {
      state: 'skipped',
      note: isMember ? 'Its agent is offline' : 'It has left the group',
    });
  }
  await run.save();
  return live;
}

/** Gives an agent that was started together with the deploy the moment that it needs to join. */
export async function awaitFirstNode(run: Run, { nodes, credentials }: FleetParts): Promise<void> {
  const hasNode = () => nodes.of(run.group).length > 0;
  if (hasNode() || !(await credentials.issuedTokenWithin(YOUNG_TOKEN, run.group))) return;
  await within(FIRST_NODE_WAIT, hasNode, { signal: run.signal });
}

/** By default a quarter of the nodes change at once, with no pause. */
export function paceOf({ plan }: Run, nodes: Node[]): Pace {
  return { ...plan.pace, concurrency: plan.pace.concurrency ?? Math.max(1, Math.floor(nodes.length / 4)) };
}

/** Nodes that serve come first, as only they can prove a change. */
export function servingFirst(nodes: Node[]): Node[] {
  const rank = ({ isHealthy, status }: Node) => (isHealthy ? 0 : status?.installed ? 2 : 1);
  return nodes.toSorted((one, other) => rank(one) - rank(other));
}

/** Such as " Skipped: a, b." */
export function skippedIn({ steps }: Run): string {
  const names = steps.filter(({ state }) => state === 'skipped').map(({ node }) => node);
  return names.length === 0 ? '' : ` Skipped: ${names.join(', ')}.`;
}

const STEP_ASIDE_LIMIT = 1000;

/**
 * A reload loses no request in flight, but it closes idle connections, and one may be in use again by
 * then. So a node reloads out of rotation if the others can carry the traffic.
 */
export async function stepAside(run: Run, node: Node, { rotation }: FleetParts): Promise<void> {
  if (node.isInService && rotation.canSpare(node)) await rotation.leave(node, STEP_ASIDE_LIMIT, run.signal);
}

const DRAIN_LIMIT = 30_000;

/** Before a stop, a node leaves rotation whether or not others remain. */
export async function drain(run: Run, node: Node, { rotation }: FleetParts): Promise<void> {
  await run.mark(node, { state: 'draining' });
  if (await rotation.leave(node, DRAIN_LIMIT, run.signal)) return;
  run.warn(node, { message: `Requests were still in flight after ${DRAIN_LIMIT / 1000} s of draining` });
}
