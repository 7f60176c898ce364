import { RefreshCw, Signpost } from 'lucide-react';
import { api } from '../../api/client.ts';
import { useHealth } from '../../api/health.ts';
import { useList } from '../../api/inspect.ts';
import { LIVE, useAction, useApi } from '../../api/queries.ts';
import { Badge, Button, Card, Empty, LinkButton, Loaded, Page, Table, TimeAgo } from '../../ui/index.ts';
import { RouteName, useTrafficColumns } from '../routes/columns.tsx';
import { NeedsAttention } from './attention.tsx';
import { labelOf } from './components.ts';
import { type History, TrafficCharts, TrafficStats } from './traffic.tsx';

interface Info {
  gatewright: { version: string };
  reload?: { loadedAt: string };
}

const STATUSES = {
  UP: { tone: 'good', label: 'Up' },
  DEGRADED: { tone: 'warn', label: 'Degraded' },
  DOWN: { tone: 'bad', label: 'Down' },
} as const;

export default function Overview() {
  const traffic = useApi<History>('/actuator/traffic', { every: LIVE });
  const info = useApi<Info>('/actuator/info', { every: LIVE }).data;
  const reload = useAction({
    run: () => api.post('/actuator/refresh'),
    confirm: () => ({
      title: 'Reload the configuration?',
      body: 'The gateway reads its routes and filters again. If they are broken, the present ones keep serving.',
      action: 'Reload',
    }),
    done: 'The configuration is reloaded',
  });
  return (
    <Page
      title="Overview"
      description={
        <>
          Gatewright {info?.gatewright.version}
          {info?.reload?.loadedAt && (
            <>
              {' '}
              · configuration loaded <TimeAgo time={info.reload.loadedAt} />
            </>
          )}
        </>
      }
      actions={
        <Button admin icon={RefreshCw} busy={reload.isPending} onClick={() => reload.start()}>
          Reload
        </Button>
      }
    >
      <Loaded query={traffic}>
        {(history) => (
          <>
            <NeedsAttention />
            <TrafficStats history={history} />
            <TrafficCharts history={history} />
            <div className="two-to-one">
              <BusiestRoutes />
              <Components />
            </div>
          </>
        )}
      </Loaded>
    </Page>
  );
}

function BusiestRoutes() {
  const { data } = useList('routes', { sort: 'requests', limit: 5 });
  const figures = useTrafficColumns(data);
  // Routes that share an id share their figures.
  const rows = data?.items.filter(
    ({ id, traffic }, index, all) => traffic.requests > 0 && id !== all[index - 1]?.id,
  );
  return (
    <Card flush title="Busiest routes">
      {rows && (
        <Table
          label="Busiest routes"
          rows={rows}
          rowKey={({ position }) => position}
          columns={[{ header: 'Route', cell: (route) => <RouteName route={route} inline /> }, ...figures]}
          empty={
            <Empty
              icon={Signpost}
              title="No request has taken a route yet"
              action={<LinkButton href="/routes">See the routes</LinkButton>}
            >
              Send one to the gateway, and it shows here.
            </Empty>
          }
        />
      )}
    </Card>
  );
}

function Components() {
  const components = Object.entries(useHealth().data?.components ?? {});
  return (
    <Card title="Health">
      <ul className="lines" aria-label="Health">
        {components.map(([name, health]) => {
          const { tone, label } = STATUSES[health?.status ?? 'UP'];
          return (
            <li key={name}>
              <span>{labelOf(name)}</span>
              <Badge dot tone={tone}>
                {label}
              </Badge>
            </li>
          );
        })}
      </ul>
    </Card>
  );
}
