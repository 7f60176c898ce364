import type { InstanceStatus } from '../../../discovery/instance.ts';
import type { InstanceView } from '../../../gateway/actuator/inspect-services.ts';
import { formatDuration } from '../../lib/format.ts';
import { Badge, TimeAgo, type Tone } from '../../ui/index.ts';

export const STATUSES: Record<InstanceStatus, { label: string; tone: Tone }> = {
  UP: { label: 'Up', tone: 'good' },
  STARTING: { label: 'Starting', tone: 'info' },
  OUT_OF_SERVICE: { label: 'Out of service', tone: 'warn' },
  DOWN: { label: 'Down', tone: 'bad' },
  UNKNOWN: { label: 'Unknown', tone: 'neutral' },
};

export function Status({ status }: { status: InstanceStatus }) {
  return (
    <Badge dot tone={STATUSES[status].tone}>
      {STATUSES[status].label}
    </Badge>
  );
}

export function Zones({ zones }: { zones: string[] }) {
  const text = zones.join(', ');
  if (!text) return <span className="muted">–</span>;
  return (
    <div className="clipped" title={text}>
      {text}
    </div>
  );
}

/** How this gateway's own calls to an instance have gone. */
export function Health({ instance: { health, status } }: { instance: InstanceView }) {
  if (status !== 'UP') return <span className="muted">–</span>;
  if (health?.skipped)
    return (
      <Badge tone="bad" title="Requests pass it over">
        Failing
      </Badge>
    );
  if (health?.failures) return <Badge tone="warn">{health.failures} failed in a row</Badge>;
  if (!health?.responseTime) return <span className="muted unbroken">No calls yet</span>;
  return (
    <span className="unbroken">
      Healthy <span className="muted">{formatDuration(health.responseTime)}</span>
    </span>
  );
}

export function Heartbeat({ instance: { lastHeartbeat, expired } }: { instance: InstanceView }) {
  if (!lastHeartbeat) return <span className="muted">–</span>;
  return (
    <span className="row">
      <TimeAgo time={lastHeartbeat} />
      {expired && (
        <Badge tone="warn" title="Only self-preservation keeps it">
          Expired
        </Badge>
      )}
    </span>
  );
}
