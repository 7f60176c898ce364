import { History } from 'lucide-react';
import { Link } from 'wouter';
import type { Page } from '../../../gateway/actuator/paging.ts';
import type { RegistryEvent } from '../../../registry/history.ts';
import { LIVE, useApi } from '../../api/queries.ts';
import { instanceLink, serviceLink } from '../../lib/links.ts';
import { useUrlState, withQuery } from '../../lib/url.ts';
import {
  Badge,
  Card,
  type Column,
  Empty,
  Loaded,
  NoMatch,
  Pager,
  SelectField,
  Table,
  TimeAgo,
  type Tone,
  usePaging,
} from '../../ui/index.ts';
import { STATUSES } from './status.tsx';

const KINDS: Record<RegistryEvent['kind'], { label: string; tone: Tone }> = {
  registered: { label: 'Registered', tone: 'good' },
  overridden: { label: 'Overridden', tone: 'warn' },
  cancelled: { label: 'Cancelled', tone: 'neutral' },
  evicted: { label: 'Evicted', tone: 'bad' },
};

const KIND_OPTIONS = [
  { value: '', label: 'Any event' },
  ...Object.entries(KINDS).map(([value, { label }]) => ({ value, label })),
];

const COLUMNS: Column<RegistryEvent>[] = [
  { header: 'When', cell: ({ at }) => <TimeAgo time={at} /> },
  { header: 'Event', cell: ({ kind }) => <Badge tone={KINDS[kind].tone}>{KINDS[kind].label}</Badge> },
  {
    header: 'Instance',
    cell: (event) => (
      <div className="named">
        <Link href={instanceLink(event)}>{event.id}</Link>
      </div>
    ),
  },
  {
    header: 'Service',
    wide: true,
    cell: ({ serviceId }) => <Link href={serviceLink(serviceId)}>{serviceId}</Link>,
  },
  {
    header: 'Status',
    wide: true,
    cell: ({ kind, status }) =>
      kind === 'cancelled' || kind === 'evicted' ? 'Gone' : STATUSES[status].label,
  },
];

export function Events() {
  const [kind, setKind] = useUrlState('kind');
  const paging = usePaging();
  const url = withQuery('/actuator/registry/events', { kind, ...paging });
  const events = useApi<Page<RegistryEvent>>(url, { every: LIVE, keepPrevious: true });
  return (
    <Card
      flush
      title="Recent events"
      description="The last 1,000 since the start, newest first"
      actions={<SelectField label="Kind" hideLabel options={KIND_OPTIONS} value={kind} onChange={setKind} />}
    >
      <Loaded query={events}>
        {({ items, total }) => (
          <>
            <Table
              label="Events"
              columns={COLUMNS}
              rows={items}
              rowKey={(event) => items.indexOf(event)}
              empty={
                kind ? (
                  <NoMatch what="event" />
                ) : (
                  <Empty icon={History} title="Nothing has happened yet">
                    Start a service, and its registration shows here.
                  </Empty>
                )
              }
            />
            <Pager paging={paging} total={total} />
          </>
        )}
      </Loaded>
    </Card>
  );
}
