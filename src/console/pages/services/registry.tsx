import { Network } from 'lucide-react';
import type { RegistryStatus } from '../../../app/registry-endpoints.ts';
import type { ContactState } from '../../../registry/peers/contact.ts';
import { api } from '../../api/client.ts';
import { useAction } from '../../api/queries.ts';
import { countOf, formatNumber, formatPercent } from '../../lib/format.ts';
import {
  Button,
  Card,
  type Column,
  CopyBox,
  Empty,
  Loaded,
  Notice,
  Stat,
  Table,
  TimeAgo,
} from '../../ui/index.ts';
import { useRegistryStatus } from './registry-status.ts';
import { Status } from './status.tsx';

const CONTACT_COLUMNS: Column<ContactState>[] = [
  {
    header: 'URL',
    cell: ({ url, status, lastError }) => (
      <div className="named">
        <code>{url}</code>
        {status === 'DOWN' && <span className="text-bad small">{lastError?.message}</span>}
      </div>
    ),
  },
  { header: 'Status', cell: ({ status }) => <Status status={status} /> },
  {
    header: 'Last contact',
    wide: true,
    cell: ({ lastSuccess }) => (lastSuccess ? <TimeAgo time={lastSuccess} /> : 'Never'),
  },
];

export function Registry() {
  return <Loaded query={useRegistryStatus()}>{(status) => <Details {...status} />}</Loaded>;
}

function Details({ url, instances, services, selfPreservation, peers, regions, ...rest }: RegistryStatus) {
  const { enabled, active, threshold, renewalsPerMinute, expectedRenewalsPerMinute } = selfPreservation;
  return (
    <>
      {active && <SelfPreservation {...selfPreservation} />}
      {rest.warmingUp && (
        <Notice title="The registry is warming up">It gives clients no list until it is done.</Notice>
      )}
      {rest.snapshotProblem && (
        <Notice tone="bad" title="The registry cannot keep its snapshot">
          {rest.snapshotProblem}
        </Notice>
      )}
      <div className="stats">
        <Stat
          label="Registered instances, now"
          value={formatNumber(instances)}
          note={`In ${countOf(services, 'service')}`}
        />
        <Stat
          label="Heartbeats, last minute"
          value={formatNumber(renewalsPerMinute)}
          note={`Of ${formatNumber(expectedRenewalsPerMinute)} expected`}
        />
        <Stat
          label="Self-preservation"
          value={active ? 'Active' : enabled ? 'Standing by' : 'Off'}
          tone={active ? 'warn' : undefined}
          note={enabled && `Below ${formatPercent(threshold, 1)} of heartbeats`}
        />
      </div>
      <Card title="Address" description="What Eureka clients take as their defaultZone">
        <CopyBox text={url} />
      </Card>
      <Card flush title="Peers">
        <Table<RegistryStatus['peers'][number]>
          label="Peers"
          rows={peers}
          rowKey={(peer) => peer.url}
          columns={[
            ...CONTACT_COLUMNS,
            {
              header: 'Waiting now',
              kind: 'number',
              wide: true,
              cell: ({ pending }) => formatNumber(pending),
            },
            {
              header: 'Dropped since start',
              kind: 'number',
              wide: true,
              cell: ({ dropped }) => formatNumber(dropped),
            },
          ]}
          empty={
            <Empty icon={Network} title="This registry has no peers">
              To replicate it, list other Gatewright or Eureka servers under <code>registry.peers</code>.
            </Empty>
          }
        />
      </Card>
      {regions.length > 0 && (
        <Card flush title="Regions">
          <Table<RegistryStatus['regions'][number]>
            label="Regions"
            rows={regions}
            rowKey={({ name }) => name}
            columns={[{ header: 'Region', cell: ({ name }) => name }, ...CONTACT_COLUMNS]}
          />
        </Card>
      )}
    </>
  );
}

function SelfPreservation({ held, endsAt }: RegistryStatus['selfPreservation']) {
  const end = useAction({
    run: () => api.delete('/actuator/registry/self-preservation'),
    confirm: () => ({
      title: 'End self-preservation?',
      body: `This evicts ${countOf(held, 'silent instance')}. If the network is at fault, they may still be serving.`,
      action: 'Evict them',
      danger: true,
    }),
    done: 'Self-preservation has ended',
  });
  return (
    <Notice
      tone="warn"
      title="The registry is in self-preservation"
      action={
        <Button admin small onClick={() => end.start()}>
          End it now
        </Button>
      }
    >
      Many instances fell silent together, so it keeps {countOf(held, 'expired lease')}.{' '}
      {endsAt && (
        <>
          It ends when their heartbeats are back, or <TimeAgo time={endsAt} />.
        </>
      )}
    </Notice>
  );
}
