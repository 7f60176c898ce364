import { Link } from 'wouter';
import type { RouteView } from '../../../gateway/actuator/inspect-routes.ts';
import type { Failure } from '../../../gateway/observe/failures.ts';
import { breakerLink, serviceLink } from '../../lib/links.ts';
import { Card, Notice, Table, TimeAgo } from '../../ui/index.ts';

const CAUSES: Record<string, string> = {
  'no-instance': 'No instance is up',
  refused: 'The instance refused the connection',
  'connect-timeout': 'Timeout: no connection was made',
  timeout: 'Timeout: the instance did not answer',
  closed: 'The instance closed the connection without an answer',
  broken: "The instance's answer was broken",
  status: 'The instance answered with an error',
  'breaker-open': 'The breaker is open',
  overloaded: "The breaker's limit on calls at once was reached",
  limit: 'A rate limit was reached',
  filter: 'A filter failed',
  gateway: 'The gateway answered by itself',
  'gateway-fault': 'The gateway could not make the call; see its log',
  'gateway-broke-off': 'The gateway ran out of memory or buffers',
  'slow-caller': 'Timeout: the client was still sending',
};

/** Says so at the top of a route's page when its requests would fail now. */
export function Outlook({ live = [] }: RouteView) {
  return live
    .filter(({ status }) => status)
    .map(({ target, text }) => (
      <Notice key={target} tone="bad" title={target}>
        {`A request ${text}`}
      </Notice>
    ));
}

export function LatestFailures({ id, url, failures = [] }: RouteView) {
  if (failures.length === 0) return null;
  const causeOf = ({ kind, detail, usedFallback, serviceId, instance, requestId }: Failure) => {
    const breaker = serviceId ?? (url?.startsWith('http') ? `url:${id}` : undefined);
    return (
      <div className="named">
        <span>
          {CAUSES[kind] ?? kind}
          {detail && `: ${detail}`}
          {usedFallback && ', so the fallback answered'}
        </span>
        {[instance, requestId].map(
          (text) =>
            text && (
              <code key={text} className="narrow muted">
                {text}
              </code>
            ),
        )}
        <div className="row small">
          {serviceId && <Link href={serviceLink(serviceId)}>Service {serviceId}</Link>}
          {breaker && <Link href={breakerLink(breaker)}>Breaker</Link>}
        </div>
      </div>
    );
  };
  return (
    <Card
      flush
      title="Latest failures"
      description="The last 20. Like failures within a second count as one."
    >
      <Table
        label="Latest failures"
        rows={failures}
        rowKey={({ time, requestId, kind, instance }) => `${time} ${requestId} ${kind} ${instance}`}
        columns={[
          { header: 'When', cell: ({ time }) => <TimeAgo time={time} /> },
          { header: 'Status', cell: ({ status, count }) => (count > 1 ? `${status} ×${count}` : status) },
          { header: 'Cause', cell: causeOf },
          { header: 'Instance', wide: true, cell: ({ instance }) => instance && <code>{instance}</code> },
          { header: 'Request', wide: true, cell: ({ method, path }) => <code>{`${method} ${path}`}</code> },
          {
            header: 'Request id',
            wide: true,
            cell: ({ requestId }) => requestId && <code>{requestId}</code>,
          },
        ]}
      />
    </Card>
  );
}
