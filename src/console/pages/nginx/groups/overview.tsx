import { Server } from 'lucide-react';
import { Link } from 'wouter';
import type { GroupStatus } from '../../../../nginx/manager/api-types.ts';
import { useList } from '../../../api/inspect.ts';
import { serviceLink } from '../../../lib/links.ts';
import { Card, CopyBox, Empty, Loaded, Stat, TimeAgo } from '../../../ui/index.ts';
import { useStatus } from '../api.ts';
import { releaseLink, rolloutLink } from '../links.ts';
import { GroupActions } from '../nodes/actions.tsx';
import { AddNode } from '../nodes/add.tsx';
import { NodeTable } from '../nodes/table.tsx';
import { ProblemText } from '../problems.tsx';
import { RolloutBadge, titleOf } from '../releases/words.tsx';

export function GroupOverview({ group }: { group: string }) {
  return (
    <Loaded query={useStatus(group)}>
      {(status) => (
        <>
          <Figures {...status} />
          <Card
            flush
            title="Nodes"
            description="A node's release is what its running nginx last answered."
            actions={
              <>
                {status.nodes.length > 0 && <GroupActions group={group} />}
                <AddNode group={group} />
              </>
            }
          >
            <NodeTable
              nodes={status.nodes}
              empty={
                <Empty icon={Server} title="This group has no node yet">
                  “Add a node” gives you a command to run on a machine that has nginx.
                </Empty>
              }
            />
          </Card>
          <Unrouted {...status} />
          {status.rollout && (
            <Card title="Latest rollout" actions={<RolloutBadge state={status.rollout.state} />}>
              <p>
                <Link href={rolloutLink(status.rollout)}>{titleOf(status.rollout)}</Link>, by{' '}
                {status.rollout.author}, <TimeAgo time={status.rollout.startedAt} />. {status.rollout.summary}
              </p>
              {status.rollout.error && (
                <p className="text-bad">
                  <ProblemText group={group} problem={status.rollout.error} />
                </p>
              )}
            </Card>
          )}
        </>
      )}
    </Loaded>
  );
}

function Figures({ group, release, previousRelease, serviceId, nodes }: GroupStatus) {
  const members = nodes.filter(({ agent }) => agent !== 'revoked');
  const inService = members.filter((node) => node.inService).length;
  const proven = members.filter((node) => release !== null && node.release === release).length;
  const drifted = members.filter(({ drift }) => drift.length > 0).length;
  const toneOf = (count: number) => (release !== null && count < members.length ? 'warn' : undefined);
  return (
    <div className="stats">
      <Stat
        label="Release"
        value={
          release === null ? (
            '–'
          ) : (
            <Link href={releaseLink(group, release)} aria-label={`Release ${release}`}>
              {release}
            </Link>
          )
        }
        note={
          release === null
            ? 'Nothing is deployed yet'
            : previousRelease
              ? `Before it: release ${previousRelease}`
              : 'None served before it'
        }
      />
      <Stat
        label="Proven to serve it"
        value={`${proven} of ${members.length}`}
        tone={toneOf(proven)}
        note="By nginx's own answer"
      />
      <Stat
        label="In service"
        value={`${inService} of ${members.length}`}
        tone={toneOf(inService)}
        note={<Link href={serviceLink(serviceId)}>{serviceId}</Link>}
      />
      <Stat
        label="Drifted"
        value={drifted}
        tone={drifted > 0 ? 'warn' : undefined}
        note="Nodes with hand edits"
      />
    </div>
  );
}

function Unrouted({ group, serviceId }: GroupStatus) {
  if (useList('routes', { search: serviceId, limit: 0 }).data?.total !== 0) return null;
  return (
    <Card
      title="No route leads to this group"
      description="To send it requests through the gateway, add one to routes.yml."
    >
      <CopyBox text={`routes:\n  ${group}: { path: /${group}/**, serviceId: ${serviceId} }`} />
    </Card>
  );
}
