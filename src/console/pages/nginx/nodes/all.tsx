import { Server, Trash2 } from 'lucide-react';
import type { JoinTokenSummary } from '../../../../nginx/manager/api-types.ts';
import { api } from '../../../api/client.ts';
import { LIVE, useAction, useApi } from '../../../api/queries.ts';
import { path, useUrlState } from '../../../lib/url.ts';
import {
  Card,
  type Column,
  Empty,
  IconButton,
  Loaded,
  NoMatch,
  SearchBox,
  Table,
  TimeAgo,
} from '../../../ui/index.ts';
import { useNodes } from '../api.ts';
import { AddNode } from './add.tsx';
import { NodeTable } from './table.tsx';

export function AllNodes() {
  const [search, setSearch] = useUrlState('search');
  const wanted = search.toLowerCase();
  return (
    <>
      <Card
        flush
        actions={
          <>
            <SearchBox label="Search the nodes" value={search} onChange={setSearch} />
            <span className="push">
              <AddNode />
            </span>
          </>
        }
      >
        <Loaded query={useNodes()}>
          {(nodes) => (
            <NodeTable
              withGroups
              nodes={nodes.filter(({ name, group, address }) =>
                [name, group, address].some((text) => text?.toLowerCase().includes(wanted)),
              )}
              empty={
                search ? (
                  <NoMatch what="node" />
                ) : (
                  <Empty icon={Server} title="No node has joined yet">
                    “Add a node” gives you a command to run on a machine that has nginx.
                  </Empty>
                )
              }
            />
          )}
        </Loaded>
      </Card>
      <JoinTokens />
    </>
  );
}

function JoinTokens() {
  const tokens = useApi<JoinTokenSummary[]>('/nginx/join-tokens', { every: 5 * LIVE }).data;
  const remove = useAction({
    run: (id: string) => api.delete(path`/nginx/join-tokens/${id}`),
    confirm: () => ({
      title: 'Delete this join token?',
      body: 'No more nodes can join with it. Those that have joined stay.',
      action: 'Delete',
      danger: true,
    }),
    done: 'The token is deleted',
  });
  const columns: Column<JoinTokenSummary>[] = [
    { header: 'Token', cell: ({ id }) => <code>{id}</code> },
    { header: 'Group', cell: ({ group }) => group ?? <span className="muted">Unassigned</span> },
    { header: 'Expires', cell: ({ expiresAt }) => <TimeAgo time={expiresAt} /> },
    {
      header: 'Actions',
      kind: 'actions',
      cell: ({ id }) => (
        <IconButton
          admin
          small
          icon={Trash2}
          label={`Delete the token ${id}`}
          onClick={() => remove.start(id)}
        />
      ),
    },
  ];
  if (!tokens?.length) return null;
  return (
    <Card flush title="Join tokens" description="Each admits any number of nodes until it expires.">
      <Table label="Join tokens" columns={columns} rows={tokens} rowKey={({ id }) => id} />
    </Card>
  );
}
