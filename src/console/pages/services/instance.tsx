import { Boxes } from 'lucide-react';
import type { InstanceView } from '../../../gateway/actuator/inspect-services.ts';
import { useList } from '../../api/inspect.ts';
import { serviceLink } from '../../lib/links.ts';
import { useUrlState } from '../../lib/url.ts';
import { Card, Empty, Facts, LinkButton, Loaded, Notice, Page, TimeAgo } from '../../ui/index.ts';
import { OutOfService } from './out-of-service.tsx';
import { Health, Heartbeat, Status, STATUSES } from './status.tsx';

export function InstanceDetail() {
  const [serviceId] = useUrlState('serviceId');
  const [id] = useUrlState('id');
  const query = useList('instances', { serviceId, id, limit: id ? 1 : 0 });
  const [instance] = query.data?.items ?? [];
  return (
    <Page
      title={id || 'Instance'}
      crumbs={[
        { href: '/services', label: 'Services' },
        { href: serviceLink(serviceId), label: serviceId || 'Instances' },
      ]}
      badge={instance && <Status status={instance.status} />}
      actions={instance && <OutOfService instance={instance} />}
    >
      <Loaded query={query}>
        {() =>
          instance ? (
            <Details instance={instance} />
          ) : (
            <Card>
              <Empty
                icon={Boxes}
                title="There is no such instance"
                action={<LinkButton href="/services/events">See the recent events</LinkButton>}
              >
                It may have left, or been evicted.
              </Empty>
            </Card>
          )
        }
      </Loaded>
    </Page>
  );
}

function Details({ instance }: { instance: InstanceView }) {
  const { origin, zone, fixed, override, registeredAt, lastHeartbeat, health } = instance;
  const metadata = Object.entries(instance.metadata);
  return (
    <>
      {override && (
        <Notice tone="warn" title={`Its status is held at "${STATUSES[override].label}"`}>
          An operator set that, and it outranks what the instance reports.
        </Notice>
      )}
      <div className="grid">
        <Card title="Instance">
          <Facts
            facts={[
              ['Address', <code>{origin}</code>],
              ['Zone', zone],
              ['Source', fixed && 'The configuration'],
              ['Registered', registeredAt ? <TimeAgo time={registeredAt} /> : undefined],
              ['Last heartbeat', lastHeartbeat ? <Heartbeat instance={instance} /> : undefined],
              ['Health', <Health instance={instance} />],
              ['Calls waiting now', health?.active],
            ]}
          />
        </Card>
        <Card title="Metadata">
          {metadata.length > 0 ? (
            <Facts facts={metadata.map(([key, value]) => [key, <code>{value}</code>])} />
          ) : (
            <p className="muted">It has none.</p>
          )}
        </Card>
      </div>
    </>
  );
}
