import { Signpost } from 'lucide-react';
import { useList } from '../../api/inspect.ts';
import { useUrlState } from '../../lib/url.ts';
import {
  Card,
  CopyBox,
  Empty,
  Loaded,
  NoMatch,
  Pager,
  SearchBox,
  Segments,
  Table,
  usePaging,
} from '../../ui/index.ts';
import { RouteName, Target, useTrafficColumns } from './columns.tsx';
import { GuardBadges } from './guards.tsx';

const ORDERS = [
  { value: '', label: 'Match order' },
  { value: 'requests', label: 'Busiest first' },
];

export function RouteList() {
  const [search, setSearch] = useUrlState('search');
  const [sort, setSort] = useUrlState('sort');
  const paging = usePaging();
  const routes = useList('routes', { search, sort, ...paging });
  const figures = useTrafficColumns(routes.data);
  return (
    <Card
      flush
      actions={
        <>
          <SearchBox label="Search the routes" value={search} onChange={setSearch} />
          <Segments label="Order" options={ORDERS} value={sort} onChange={setSort} />
        </>
      }
    >
      <Loaded query={routes}>
        {({ items, total }) => (
          <>
            <Table
              label="Routes"
              rows={items}
              rowKey={({ position }) => position}
              empty={search ? <NoMatch what="route" /> : <NoRoutes />}
              columns={[
                { header: '#', cell: ({ position }) => <span className="muted">{position}</span> },
                { header: 'Route', cell: (route) => <RouteName route={route} /> },
                { header: 'Target', cell: (route) => <Target {...route} /> },
                { header: 'Guards and features', wide: true, cell: (route) => <GuardBadges {...route} /> },
                ...figures,
              ]}
            />
            <Pager paging={paging} total={total} />
          </>
        )}
      </Loaded>
    </Card>
  );
}

function NoRoutes() {
  return (
    <Empty
      icon={Signpost}
      title="There are no routes yet"
      action={<CopyBox text={'routes:\n  users: /users/**'} />}
    >
      Add one to <code>routes.yml</code>, and it applies when you save. A service that registers gets one by
      itself.
    </Empty>
  );
}
