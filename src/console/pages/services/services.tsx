import { Link } from 'wouter';
import type { InstanceStatus } from '../../../discovery/instance.ts';
import type { ServiceView } from '../../../gateway/actuator/inspect-services.ts';
import { useList } from '../../api/inspect.ts';
import { formatNumber } from '../../lib/format.ts';
import { serviceLink } from '../../lib/links.ts';
import { useUrlState } from '../../lib/url.ts';
import {
  Badge,
  Card,
  type Column,
  Loaded,
  Meter,
  NoMatch,
  Pager,
  SearchBox,
  Segments,
  type Share,
  Table,
  usePaging,
} from '../../ui/index.ts';
import { NoInstances } from './no-instances.tsx';
import { STATUSES, Zones } from './status.tsx';

const STATES = [
  { value: '', label: 'All' },
  { value: 'unavailable', label: 'None up' },
  { value: 'failing', label: 'Failing' },
];

const COLUMNS: Column<ServiceView>[] = [
  {
    header: 'Service',
    cell: ({ serviceId, fixed }) => (
      <div className="row named">
        <Link href={serviceLink(serviceId)}>{serviceId}</Link>
        {fixed && <Badge title="Its instances are listed in the configuration">fixed</Badge>}
      </div>
    ),
  },
  {
    header: 'Status',
    cell: (service) => (
      <div className="row">
        {service.instances === 0 && (
          <Badge dot tone="warn">
            No instances
          </Badge>
        )}
        {sharesOf(service).map(({ label, count, tone }) => (
          <Badge key={label} dot tone={tone}>
            {formatNumber(count)} {label.toLowerCase()}
          </Badge>
        ))}
      </div>
    ),
  },
  { header: 'Availability', wide: true, cell: (service) => <Meter shares={sharesOf(service)} /> },
  { header: 'Zones', wide: true, cell: ({ zones }) => <Zones zones={zones} /> },
  { header: 'Instances', kind: 'number', wide: true, cell: ({ instances }) => formatNumber(instances) },
];

export function ServiceList() {
  const [search, setSearch] = useUrlState('search');
  const [state, setState] = useUrlState('state');
  const paging = usePaging();
  const services = useList('services', { search, state, ...paging });
  return (
    <Card
      flush
      actions={
        <>
          <SearchBox label="Search the services" value={search} onChange={setSearch} />
          <Segments label="Show" options={STATES} value={state} onChange={setState} />
        </>
      }
    >
      <Loaded query={services}>
        {({ items, total }) => (
          <>
            <Table
              label="Services"
              columns={COLUMNS}
              rows={items}
              rowKey={({ serviceId }) => serviceId}
              empty={search || state ? <NoMatch what="service" /> : <NoInstances />}
            />
            <Pager paging={paging} total={total} />
          </>
        )}
      </Loaded>
    </Card>
  );
}

function sharesOf({ statuses, skipped }: ServiceView): Share[] {
  const counts = { ...statuses, UP: (statuses.UP ?? 0) - skipped };
  const shares = Object.entries(STATUSES).map(([status, look]) => ({
    ...look,
    count: counts[status as InstanceStatus] ?? 0,
  }));
  return [...shares, { label: 'Failing', tone: 'bad' as const, count: skipped }].filter(
    ({ count }) => count > 0,
  );
}
