import { ScrollText } from 'lucide-react';
import { useLocation } from 'wouter';
import type { AuditEntry } from '../../../nginx/manager/api-types.ts';
import { LIVE, useApi } from '../../api/queries.ts';
import { useUrlState, withQuery } from '../../lib/url.ts';
import { Badge, Card, type Column, Empty, Loaded, SelectField, Table, TimeAgo } from '../../ui/index.ts';
import { useGroups } from './api.ts';
import { OlderPager, pageOf, useOlder } from './older.tsx';

const COLUMNS: Column<AuditEntry>[] = [
  { header: 'When', cell: ({ at }) => <TimeAgo time={at} /> },
  { header: 'Who', cell: ({ actor }) => actor },
  { header: 'What', cell: ({ action }) => action },
  { header: 'Group', wide: true, cell: ({ group }) => group },
  {
    header: 'Detail',
    wide: true,
    cell: ({ target, detail }) => (
      <div className="named">
        {detail}
        <code className="muted small">{target}</code>
      </div>
    ),
  },
  {
    header: 'Outcome',
    cell: ({ status }) =>
      status < 400 ? (
        <Badge tone="good">OK</Badge>
      ) : (
        <Badge tone="bad">
          {[401, 403].includes(status) ? 'Refused' : 'Failed'} {status}
        </Badge>
      ),
  },
];

export function AuditLog() {
  const [location, navigate] = useLocation();
  const [group] = useUrlState('group');
  const entries = useApi<AuditEntry[]>(withQuery('/nginx/audit', { group, ...useOlder() }), {
    every: LIVE,
    keepPrevious: true,
  });
  const options = [{ value: '', label: 'All groups' }, ...(useGroups().data ?? []).map(({ name }) => name)];
  return (
    <Card
      flush
      title="Audit log"
      description="Every call that needs an admin, refused ones included."
      actions={
        <SelectField
          label="Group"
          hideLabel
          options={options}
          value={group}
          onChange={(group) => navigate(withQuery(location, { group }))}
        />
      }
    >
      <Loaded query={entries}>
        {(items) => (
          <>
            <Table
              label="Audit log"
              columns={COLUMNS}
              rows={pageOf(items)}
              rowKey={({ id }) => id}
              empty={
                <Empty icon={ScrollText} title="Nothing has been changed yet">
                  Each change shows here, with who made it.
                </Empty>
              }
            />
            <OlderPager ids={items.map(({ id }) => id)} />
          </>
        )}
      </Loaded>
    </Card>
  );
}
