import { isDeepStrictEqual } from 'node:util';
import { countOf } from '../../../runtime/count.ts';
import type { Node } from '../nodes/node.ts';
import type { Bundle } from './bundles.ts';
import { Change, withdraw } from './change.ts';
import { type Deployment, succeeding } from './deployments.ts';
import { awaitFirstNode, liveNodes, paceOf, servingFirst, skippedIn } from './participants.ts';
import type { FleetParts } from './parts.ts';
import { describe } from './problems.ts';
import { AUTOMATIC } from './records.ts';
import type { Ending, Run } from './run.ts';

/** Staging changes nothing, so only the memory for the encoded files limits it. */
const STAGING = { concurrency: 10 };

/**
 * Tests a release on every live node, applies it to one and then to the rest, and undoes it everywhere on
 * any failure. Each step can be repeated, so a manager that takes over simply starts again.
 */
export async function runRelease(run: Run, parts: FleetParts, number: number): Promise<Ending> {
  const change = new Change(run, parts);
  await awaitFirstNode(run, parts);
  const nodes = servingFirst(await changeableNodes(run, parts));
  if (!run.error) {
    try {
      const previous = previousOf(run, nodes);
      const bundle = await change.bundles.latest(number);
      await spread(run, change, nodes, bundle);
      if (!run.error)
        return { summary: successOf(run, number), deployment: deploymentOf(run, parts, previous, bundle) };
    } catch (error) {
      run.fail(error);
    }
  }
  return { summary: `Release ${number} failed. ${await undoAll(run, change, parts)}${adviceOf(run)}` };
}

/**
 * Gives each node the servers that its upstreams follow. The old ones may be gone, so going back would help
 * no node: one node's failure is its own.
 */
export async function runUpstreams(run: Run, parts: FleetParts, number: number): Promise<Ending> {
  const change = new Change(run, parts);
  const nodes = servingFirst(await changeableNodes(run, parts));
  const previous = previousOf(run, nodes);
  const bundle = await change.bundles.latest(number);
  await spreadApart(run, change, parts, nodes, bundle);
  const failed = run.steps.filter(({ state }) => state === 'failed').map(({ node }) => node);
  if (failed.length > 0 && doneIn(run) === 0) {
    return { summary: `No node could take the new upstream servers of release ${number}.` };
  }
  const summary = successOf(run, number) + (failed.length > 0 ? ` Failed: ${failed.join(', ')}.` : '');
  return { summary, deployment: deploymentOf(run, parts, previous, bundle) };
}

/** Brings nodes that were away, or are new, to what the group serves. One node's failure is its own. */
export async function runCatchUp(run: Run, parts: FleetParts): Promise<Ending> {
  const change = new Change(run, parts);
  const nodes = await changeableNodes(run, parts);
  const { release } = run.plan;
  if (release === null) {
    await run.each(nodes, STAGING, (node) =>
      run.attempt(node, () => withdraw(run, node, parts).then(() => run.mark(node, { state: 'done' }))),
    );
    return { summary: `${countOf(doneIn(run), 'node')} gave up a release that had failed.` };
  }

  const bundle = await change.bundles.forCatchUp(release);
  await spreadApart(run, change, parts, nodes, bundle);
  const summary = `${doneIn(run)} of ${countOf(run.steps.length, 'node')} caught up with release ${release}.`;
  return {
    summary: summary + adviceOf(run),
    deployment: deploymentOf(run, parts, run.plan.previous, bundle),
  };
}

/** Each node takes the bundle, or keeps what it had and shows why. */
async function spreadApart(run: Run, change: Change, parts: FleetParts, nodes: Node[], bundle: Bundle) {
  await run.each(nodes, STAGING, (node) => change.stage(node, bundle));
  run.state = 'applying';
  // Nodes that serve nothing can start together.
  const pace = nodes.some(({ isInService }) => isInService) ? paceOf(run, nodes) : STAGING;
  await run.each(nodes, pace, async (node) => {
    if (run.stepOf(node).state === 'staged' && !(await change.apply(node, bundle))) await change.undo(node);
    const { error } = run.stepOf(node);
    if (!error) return;
    const problem = `It cannot take release ${bundle.id.number}: ${describe(error)}`;
    await parts.nodes.update(node.name, { problem });
  });
}

async function spread(run: Run, change: Change, nodes: Node[], bundle: Bundle): Promise<void> {
  if (run.isResumed && nodes.length === 0 && run.steps.length > 0) {
    throw new Error('The rollout was interrupted, and no node is online to finish it');
  }
  await run.each(nodes, STAGING, (node) => change.stage(node, bundle));
  if (run.error) return;
  run.state = 'applying';
  await run.each(nodes, { ...paceOf(run, nodes), cautious: true }, (node) => change.apply(node, bundle));
}

async function undoAll(run: Run, change: Change, { nodes }: FleetParts): Promise<string> {
  const changed = nodes.of(run.group).filter((node) => run.steps.some(isChanged(node)));
  if (changed.length === 0) return 'No node was changed.';
  run.state = 'undoing';
  const stranded: string[] = [];
  const { concurrency } = paceOf(run, nodes.of(run.group));
  await run.each(changed.toReversed(), { concurrency }, async (node) => {
    if (!(await change.undo(node))) stranded.push(node.name);
  });
  return stranded.length === 0
    ? `${countOf(changed.length, 'node')} had changed, and proved to be rolled back.`
    : `Not rolled back yet, and the manager keeps trying: ${stranded.join(', ')}.`;
}

const isChanged =
  ({ name }: Node) =>
  ({ node, before }: Run['steps'][number]) =>
    node === name && before !== undefined;

/** Only an operator's deploy or rollback replaces hand edits. */
async function changeableNodes(run: Run, parts: FleetParts): Promise<Node[]> {
  const live = await liveNodes(run, parts);
  const spared = AUTOMATIC.includes(run.kind) ? live.filter(({ drift }) => drift.length > 0) : [];
  for (const node of spared)
    await run.mark(node, { state: 'skipped', note: 'Its files were edited by hand' });
  return live.filter((node) => !spared.includes(node));
}

/** A release that was deployed to stopped nodes is proven once one of them has been started. */
function previousOf({ plan: { previous } }: Run, nodes: Node[]): Deployment | null {
  return previous && { ...previous, isProven: previous.isProven || isServed(nodes, previous.digest) };
}

function isServed(nodes: Node[], digest: string): boolean {
  return nodes.some(({ holdsOwnRelease, status }) => holdsOwnRelease && status?.serving?.digest === digest);
}

function deploymentOf(run: Run, parts: FleetParts, previous: Deployment | null, bundle: Bundle): Deployment {
  const { id, followed, gateways } = bundle;
  const members = parts.nodes.of(run.group);
  const hasMoved = Object.entries(previous?.followed ?? {}).some(
    ([serviceId, servers]) =>
      Object.hasOwn(followed, serviceId) && !isDeepStrictEqual(servers, followed[serviceId]),
  );
  const stale = members.flatMap(({ name, installed, isStale }) =>
    installed && installed.digest !== id.digest && (hasMoved || isStale)
      ? [[name, installed.digest] as const]
      : [],
  );
  return succeeding(previous, {
    release: id.number,
    digest: id.digest,
    followed,
    gateways,
    isProven: isServed(members, id.digest),
    restartedAt: run.plan.restart ? id.number : previous?.restartedAt,
    stale: Object.fromEntries(stale),
  });
}

function adviceOf({ error, kind, group, plan }: Run): string {
  if (!error?.needsRestart || plan.restart) return '';
  const command = kind === 'deploy' ? `deploy ${group}` : `rollback ${group} --release ${plan.release}`;
  return ` nginx takes this change only at a start. For a drained, rolling restart, run: gatewright nginx ${command} --restart`;
}

function doneIn({ steps }: Run): number {
  return steps.filter(({ state }) => state === 'done').length;
}

function successOf(run: Run, number: number): string {
  const done = doneIn(run);
  if (done === 0) {
    return `No node could take release ${number} now, so it is untested. Each will test it before taking it.${skippedIn(run)}`;
  }
  const what =
    run.kind === 'upstreams' ? `The new upstream servers of release ${number} are` : `Release ${number} is`;
  return `${what} on ${countOf(done, 'node')}.${skippedIn(run)}`;
}
