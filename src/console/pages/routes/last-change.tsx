import { History } from 'lucide-react';
import type { LastChange, LostGuard, Plan, RouteChange } from '../../../app/plan/types.ts';
import { LIVE, useApi } from '../../api/queries.ts';
import { formatTime } from '../../lib/format.ts';
import { Badge, Card, Empty, Loaded, Notice, Table, type Tone } from '../../ui/index.ts';

type Row = Omit<RouteChange, 'pattern'> & { what: string; tone: Tone };

export function LastReload() {
  const query = useApi<LastChange>('/actuator/inspect/plan', { every: LIVE });
  return (
    <Loaded query={query}>
      {({ time, plan }) => {
        if (time === undefined) {
          return (
            <Card>
              <Empty icon={History} title="The configuration has not changed since the start" />
            </Card>
          );
        }
        if (!plan)
          return (
            <Notice title="There are too many routes for this page">
              Run gatewright plan on the two files.
            </Notice>
          );
        const others =
          plan.settings.length > 0 ? `Other settings that changed: ${plan.settings.join(', ')}.` : undefined;
        return (
          <Card flush title={`The reload of ${formatTime(time)}`} description={others}>
            <Table
              label="Changes"
              rows={rowsOf(plan)}
              rowKey={(row) => JSON.stringify(row)}
              empty={<Empty icon={History} title="No route changed, and no guard was lost" />}
              columns={[
                { header: 'Change', cell: ({ what, tone }) => <Badge tone={tone}>{what}</Badge> },
                { header: 'Route', cell: ({ route }) => route },
                { header: 'Detail', cell: ({ detail }) => detail },
                { header: 'Example', cell: ({ example }) => example && <code>{example}</code> },
                { header: 'Before', wide: true, cell: ({ old }) => old },
                { header: 'Now', wide: true, cell: (row) => row.new },
              ]}
            />
          </Card>
        );
      }}
    </Loaded>
  );
}

function rowsOf(plan: Plan): Row[] {
  const as = (what: string, tone: Tone, changes: Omit<RouteChange, 'pattern'>[]) =>
    changes.map((change) => ({ ...change, what, tone }));
  const guardRow = ({ route = 'All', guard, ...effect }: LostGuard) => ({ route, detail: guard, ...effect });
  return [
    ...as('Lost a guard', 'bad', plan.lostGuards.map(guardRow)),
    ...as('May have lost', 'warn', plan.unchecked.map(guardRow)),
    ...as('Unreachable', 'warn', plan.unreachable),
    ...as('Goes elsewhere', 'warn', plan.moved),
    ...as('Removed', 'neutral', plan.removed),
    ...as('Changed', 'info', plan.changed),
    ...as('Added', 'good', plan.added),
  ];
}
