import { X } from 'lucide-react';
import { Link } from 'wouter';
import type { InstanceView } from '../../../gateway/actuator/inspect-services.ts';
import { useList } from '../../api/inspect.ts';
import { instanceLink, serviceLink } from '../../lib/links.ts';
import { useUrlState } from '../../lib/url.ts';
import {
  Badge,
  Button,
  Card,
  type Column,
  Loaded,
  NoMatch,
  Pager,
  SearchBox,
  SelectField,
  Table,
  usePaging,
} from '../../ui/index.ts';
import { NoInstances } from './no-instances.tsx';
import { OutOfService } from './out-of-service.tsx';
import { Health, Heartbeat, Status, STATUSES, Zones } from './status.tsx';

const SHOWN_METADATA = 1;
const SHOWN_ON_A_ROUTE = 10;

const STATUS_OPTIONS = [
  { value: '', label: 'Any status' },
  ...Object.entries(STATUSES).map(([value, { label }]) => ({ value, label })),
];

const COLUMNS: Column<InstanceView>[] = [
  {
    header: 'Instance',
    cell: (instance) => (
      <div className="named">
        <Link href={instanceLink(instance)}>{instance.id}</Link>
        <code className="muted wide">{instance.fixed ? 'from the configuration' : instance.origin}</code>
      </div>
    ),
  },
  {
    header: 'Service',
    wide: true,
    cell: ({ serviceId }) => (
      <Link href={serviceLink(serviceId)} className="clipped" title={serviceId}>
        {serviceId}
      </Link>
    ),
  },
  {
    header: 'Status',
    cell: (instance) => (
      <div className="row">
        <Status status={instance.status} />
        {(instance.health?.skipped || Boolean(instance.health?.failures)) && (
          <div className="narrow">
            <Health instance={instance} />
          </div>
        )}
      </div>
    ),
  },
  { header: 'Zone', wide: true, cell: ({ zone }) => <Zones zones={zone ? [zone] : []} /> },
  { header: 'Metadata', wide: true, cell: (instance) => <SomeMetadata {...instance} /> },
  { header: 'Health', wide: true, cell: (instance) => <Health instance={instance} /> },
  { header: 'Last heartbeat', wide: true, cell: (instance) => <Heartbeat instance={instance} /> },
  { header: 'Actions', kind: 'actions', cell: (instance) => <OutOfService small instance={instance} /> },
];

export function InstanceList() {
  const [serviceId, setServiceId] = useUrlState('serviceId');
  const [search, setSearch] = useUrlState('search');
  const [status, setStatus] = useUrlState('status');
  const paging = usePaging();
  const instances = useList('instances', { serviceId, search, status, ...paging });
  return (
    <Card
      flush
      actions={
        <>
          <SearchBox label="Search by name, address or zone" value={search} onChange={setSearch} />
          <SelectField
            label="Status"
            hideLabel
            options={STATUS_OPTIONS}
            value={status}
            onChange={setStatus}
          />
          {serviceId && (
            <Button className="chip" icon={X} title="Show every service" onClick={() => setServiceId('')}>
              <span>Only {serviceId}</span>
            </Button>
          )}
        </>
      }
    >
      <Loaded query={instances}>
        {({ items, total }) => (
          <>
            <Table
              label="Instances"
              columns={COLUMNS}
              rows={items}
              rowKey={instanceLink}
              empty={search || status ? <NoMatch what="instance" /> : <NoInstances serviceId={serviceId} />}
            />
            <Pager paging={paging} total={total} />
          </>
        )}
      </Loaded>
    </Card>
  );
}

/** One service's instances, for the page of a route that leads to it. */
export function InstancesOf({ serviceId }: { serviceId: string }) {
  const paging = usePaging(SHOWN_ON_A_ROUTE);
  const { data } = useList('instances', { serviceId, ...paging });
  if (!data) return null;
  return (
    <Card flush title={`Instances of ${serviceId}`}>
      <Table
        label="Instances"
        columns={COLUMNS.filter(({ header }) => header !== 'Service')}
        rows={data.items}
        rowKey={instanceLink}
        empty={<NoInstances serviceId={serviceId} />}
      />
      <Pager paging={paging} total={data.total} />
    </Card>
  );
}

/** What the instance says of itself, without what has a column or is only for Gatewright. */
function SomeMetadata({ metadata }: InstanceView) {
  const pairs = Object.entries(metadata)
    .filter(([key]) => key !== 'zone' && !key.startsWith('gatewright.'))
    .map(([key, value]) => `${key}=${value}`);
  if (pairs.length === 0) return <span className="muted">–</span>;
  return (
    <div className="row metadata" title={pairs.join('\n')}>
      {pairs.slice(0, SHOWN_METADATA).map((pair) => (
        <Badge key={pair}>
          <span>{pair}</span>
        </Badge>
      ))}
      {pairs.length > SHOWN_METADATA && <span className="muted small">+{pairs.length - SHOWN_METADATA}</span>}
    </div>
  );
}
