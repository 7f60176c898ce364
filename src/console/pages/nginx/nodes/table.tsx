import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { NodeSummary } from '../../../../nginx/manager/api-types.ts';
import { type Column, Pager, Table, TimeAgo, usePaging } from '../../../ui/index.ts';
import { groupLink, nodeLink } from '../links.ts';
import { NodeActions } from './actions.tsx';
import { NodeState, ProvenRelease } from './state.tsx';

const GROUP: Column<NodeSummary> = {
  header: 'Group',
  wide: true,
  cell: ({ group }) =>
    group ? <Link href={groupLink(group)}>{group}</Link> : <span className="muted">Unassigned</span>,
};

const COLUMNS: Column<NodeSummary>[] = [
  {
    header: 'Node',
    cell: ({ name, problem }) => (
      <div className="named">
        <Link href={nodeLink(name)}>{name}</Link>
        {problem && <span className="small text-warn">{problem}</span>}
      </div>
    ),
  },
  GROUP,
  { header: 'Address', wide: true, cell: ({ address }) => <code>{address}</code> },
  { header: 'State', cell: (node) => <NodeState node={node} /> },
  { header: 'Serves', cell: (node) => <ProvenRelease node={node} /> },
  { header: 'Last seen', wide: true, cell: ({ lastSeenAt }) => lastSeenAt && <TimeAgo time={lastSeenAt} /> },
  {
    header: 'Actions',
    kind: 'actions',
    wide: true,
    cell: (node) => (
      <div className="row">
        <NodeActions compact node={node} />
      </div>
    ),
  },
];

export function NodeTable({
  nodes,
  withGroups,
  empty,
}: {
  nodes: NodeSummary[];
  withGroups?: boolean;
  empty: ReactNode;
}) {
  const paging = usePaging();
  return (
    <>
      <Table
        label="Nodes"
        columns={COLUMNS.filter((column) => withGroups || column !== GROUP)}
        rows={nodes.slice(paging.offset, paging.offset + paging.limit)}
        rowKey={({ name }) => name}
        empty={empty}
      />
      <Pager paging={paging} total={nodes.length} />
    </>
  );
}
