import { Boxes, Shield, Signpost } from 'lucide-react';
import type { RouteView } from '../../../gateway/actuator/inspect-routes.ts';
import { useList } from '../../api/inspect.ts';
import { formatDuration, formatNumber, formatPercent } from '../../lib/format.ts';
import { breakerLink } from '../../lib/links.ts';
import { useUrlState } from '../../lib/url.ts';
import { Badge, Card, Empty, Facts, Flow, LinkButton, Loaded, Page, Stat } from '../../ui/index.ts';
import { InstancesOf } from '../services/instances.tsx';
import { Target, useRate } from './columns.tsx';
import { LatestFailures, Outlook } from './failures.tsx';
import { stepsOf } from './guards.tsx';
import { MirrorFindings } from './mirror.tsx';

export function RouteDetail() {
  const [id] = useUrlState('id');
  const routes = useList('routes', { id, limit: id ? 20 : 0 });
  const rateOf = useRate(routes.data);
  const [first] = routes.data?.items ?? [];
  const breaker = first?.url?.startsWith('http') ? `url:${id}` : first?.serviceId;
  return (
    <Page
      title={id || 'Route'}
      crumbs={[{ href: '/routes', label: 'Routes' }]}
      badge={first?.automatic && <Badge>automatic</Badge>}
      actions={breaker && <LinkButton href={breakerLink(breaker)}>See its breaker</LinkButton>}
    >
      <Loaded query={routes}>
        {({ items }) =>
          first ? (
            <>
              <Outlook {...first} />
              <Figures route={first} rate={rateOf(first)} />
              <LatestFailures {...first} />
              {/* Routes can share an id, and then they share their figures. */}
              {items.map((route) => (
                <RouteFlow key={route.position} route={route} />
              ))}
              {items.some(({ features }) => features.some(({ label }) => label === 'Mirror')) && (
                <MirrorFindings route={id} />
              )}
              {first.serviceId && <InstancesOf serviceId={first.serviceId} />}
            </>
          ) : (
            <Card>
              <Empty
                icon={Signpost}
                title="There is no such route"
                action={<LinkButton href="/routes">See the routes</LinkButton>}
              >
                A reload may have removed it.
              </Empty>
            </Card>
          )
        }
      </Loaded>
    </Page>
  );
}

function Figures({ route: { traffic, recent }, rate }: { route: RouteView; rate: number | undefined }) {
  const sinceStart = (figure: string) => `${figure} since the start`;
  return (
    <div className="stats">
      <Stat
        label="Requests/s, now"
        value={formatNumber(rate)}
        note={sinceStart(formatNumber(traffic.requests))}
      />
      <Stat
        label="Error rate, last 5 s"
        value={formatPercent(recent.errors, recent.requests)}
        tone={recent.errors > recent.requests / 20 ? 'bad' : undefined}
        note={sinceStart(formatPercent(traffic.errors, traffic.requests))}
      />
      <Stat
        label="Refusals, last 5 s"
        value={formatNumber(recent.refusals)}
        note={sinceStart(formatNumber(traffic.refusals))}
      />
      <Stat
        label="Retries, last 5 s"
        value={formatNumber(recent.retries)}
        note={sinceStart(formatNumber(traffic.retries))}
      />
      <Stat
        label="p99 latency, last 5 s"
        value={formatDuration(recent.p99)}
        note={sinceStart(formatDuration(traffic.p99))}
      />
    </div>
  );
}

function RouteFlow({ route }: { route: RouteView }) {
  const { pattern, position, conditions, stripPrefix, rewrite, timeout, split } = route;
  const guards = stepsOf(route);
  const match = (
    <Facts
      facts={[
        ['Path', <code>{pattern}</code>],
        ['Conditions', conditions.join('; ')],
        ['Match order', position],
        ['Prefix', stripPrefix ? 'Stripped' : 'Kept'],
        [
          'Rewrite',
          rewrite && (
            <code>
              {Array.isArray(rewrite) ? JSON.stringify(rewrite) : `${rewrite.from} → ${rewrite.to}`}
            </code>
          ),
        ],
      ]}
    />
  );
  const guarded =
    guards.length > 0 ? (
      <Facts facts={guards.map(({ name, detail }) => [name, detail])} />
    ) : (
      <p className="muted">None. A filter or the target may still refuse a request.</p>
    );
  const target = route.answeredBy ? (
    <p>
      The gateway answers by itself, with <Target {...route} />.
    </p>
  ) : (
    <Facts
      facts={[
        [route.url ? 'URL' : 'Service', <Target {...route} />],
        ['Timeout', timeout === null ? (split ? "Each service's own" : 'None') : formatDuration(timeout)],
        ['Retryable', route.retryable ? 'Yes' : 'No'],
        ['Fallback', route.hasFallback ? 'Yes' : 'No'],
        ['Dropped headers', route.droppedHeaders.join(', ')],
      ]}
    />
  );
  return (
    <Flow
      steps={[
        { title: 'Match', icon: Signpost, content: match },
        { title: 'Guards and features', icon: Shield, content: guarded },
        { title: 'Target', icon: Boxes, content: target },
      ]}
    />
  );
}
