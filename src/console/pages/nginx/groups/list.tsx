import { Layers, Plus } from 'lucide-react';
import { useState } from 'react';
import { Link, useLocation } from 'wouter';
import type { GroupSummary, NodeSummary } from '../../../../nginx/manager/api-types.ts';
import { api } from '../../../api/client.ts';
import { useAction } from '../../../api/queries.ts';
import { countOf } from '../../../lib/format.ts';
import { Badge, Button, Card, Empty, Loaded, Meter, TextField } from '../../../ui/index.ts';
import { useGroups, useNodes } from '../api.ts';
import { FormDialog, useFields } from '../forms/parts.tsx';
import { groupLink, nodeLink } from '../links.ts';
import { NodeState, ProvenRelease, sharesOf } from '../nodes/state.tsx';

const MAX_LISTED = 5;

export function GroupList() {
  const nodes = useNodes().data ?? [];
  return (
    <Loaded query={useGroups()}>
      {(groups) =>
        groups.length === 0 ? (
          <Card>
            <Empty
              icon={Layers}
              title="There is no group yet"
              action={<NewGroup label="Create the first group" />}
            >
              Create a group, add your nginx machines to it, and deploy to all of them at once.
            </Empty>
          </Card>
        ) : (
          <div className="groups">
            {groups.map((group) => (
              <GroupCard
                key={group.name}
                group={group}
                nodes={nodes.filter((node) => node.group === group.name)}
              />
            ))}
          </div>
        )
      }
    </Loaded>
  );
}

function GroupCard({
  group: { name, release, settings },
  nodes,
}: {
  group: GroupSummary;
  nodes: NodeSummary[];
}) {
  const members = nodes.filter(({ agent }) => agent !== 'revoked');
  const shares = sharesOf(members);
  const proven = members.filter((node) => node.release === release).length;
  return (
    <Card
      title={<Link href={groupLink(name)}>{name}</Link>}
      description={settings.description}
      actions={<ReleaseBadge release={release} />}
    >
      <div className="stack">
        <Meter shares={shares} />
        <div className="row">
          {members.length === 0 && <Badge dot>No nodes</Badge>}
          {shares.map(({ label, count, tone }) => (
            <Badge key={label} dot tone={tone}>
              {count} {label.toLowerCase()}
            </Badge>
          ))}
          {release !== null && members.length > 0 && (
            <span className="muted small push">
              Proven on {proven} of {countOf(members.length, 'node')}
            </span>
          )}
        </div>
        {members.length > 0 && (
          <ul className="lines" aria-label={`Nodes of ${name}`}>
            {members.slice(0, MAX_LISTED).map((node) => (
              <li key={node.name}>
                <span>
                  <Link href={nodeLink(node.name)}>{node.name}</Link>
                </span>
                <NodeState node={node} />
                <ProvenRelease node={node} />
              </li>
            ))}
            {members.length > MAX_LISTED && (
              <li>
                <Link href={groupLink(name)}>All {members.length} nodes</Link>
              </li>
            )}
          </ul>
        )}
      </div>
    </Card>
  );
}

export function ReleaseBadge({ release }: { release: number | null }) {
  return release === null ? <Badge>Not deployed</Badge> : <Badge tone="info">Release {release}</Badge>;
}

export function NewGroup({ label = 'New group' }: { label?: string }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button admin variant="primary" icon={Plus} onClick={() => setOpen(true)}>
        {label}
      </Button>
      {isOpen && <NewGroupDialog onClose={() => setOpen(false)} />}
    </>
  );
}

function NewGroupDialog({ onClose }: { onClose: () => void }) {
  const [, navigate] = useLocation();
  const { values, bind } = useFields({ name: '', description: '' });
  const create = useAction({
    run: () =>
      api.post('/nginx/groups', { name: values.name, settings: { description: values.description } }),
    onSuccess: () => navigate(groupLink(values.name)),
    inlineError: true,
  });
  return (
    <FormDialog title="New group" submit="Create" action={create} onClose={onClose}>
      <TextField
        label="Name"
        required
        hint="Lower-case letters, digits, - and _."
        placeholder="web"
        {...bind('name')}
      />
      <TextField label="Description" maxLength={500} {...bind('description')} />
      <p className="muted">It starts with a small configuration that works. Edit that, or import your own.</p>
    </FormDialog>
  );
}
