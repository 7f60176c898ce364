import { BadgeCheck } from 'lucide-react';
import type { NodeSummary } from '../../../../nginx/manager/api-types.ts';
import { Badge, type Share } from '../../../ui/index.ts';
import { useGroups } from '../api.ts';

const STATES = {
  inService: { label: 'In service', tone: 'good' },
  outOfService: { label: 'Out of service', tone: 'warn' },
  stopped: { label: 'Stopped', tone: 'neutral' },
  unreachable: { label: 'Unreachable', tone: 'bad' },
  revoked: { label: 'Revoked', tone: 'neutral' },
} as const;

function stateOf({ agent, nginx, inService }: NodeSummary) {
  if (agent === 'revoked') return STATES.revoked;
  if (inService) return STATES.inService;
  return { running: STATES.outOfService, stopped: STATES.stopped, unknown: STATES.unreachable }[nginx];
}

export function sharesOf(nodes: NodeSummary[]): Share[] {
  return Object.values(STATES)
    .map((state) => ({ ...state, count: nodes.filter((node) => stateOf(node) === state).length }))
    .filter(({ count }) => count > 0);
}

export function NodeState({ node }: { node: NodeSummary }) {
  const { label, tone } = stateOf(node);
  return (
    <div className="row">
      <Badge dot tone={tone}>
        {label}
      </Badge>
      {node.agent === 'offline' && <Badge tone="warn">Agent offline</Badge>}
      {node.drift.length > 0 && (
        <Badge tone="warn" title={node.drift.join(', ')}>
          Drifted
        </Badge>
      )}
    </div>
  );
}

/** The release that a node proves it serves, held against its group's. */
export function ProvenRelease({ node: { release, group } }: { node: NodeSummary }) {
  const wanted = useGroups().data?.find(({ name }) => name === group)?.release ?? release;
  if (release === null) return <Badge>No release</Badge>;
  if (release !== wanted)
    return (
      <Badge tone="warn">
        Release {release}, not {wanted}
      </Badge>
    );
  return (
    <Badge tone="info">
      <BadgeCheck aria-hidden /> Release {release}
    </Badge>
  );
}
