import { LogIn, LogOut, Send } from 'lucide-react';
import type { FilterView } from '../../../gateway/actuator/inspect-routes.ts';
import { LIVE, useApi } from '../../api/queries.ts';
import { Badge, Card, Flow, Loaded } from '../../ui/index.ts';

const PHASES = [
  { title: 'pre', icon: LogIn, description: 'Match the route, and guard it' },
  { title: 'route', icon: Send, description: 'Choose an instance, and forward' },
  { title: 'post', icon: LogOut, description: 'Edit the response, and send it' },
];

export function FilterChain() {
  const query = useApi<FilterView[]>('/actuator/inspect/filters', { every: LIVE });
  return (
    <Loaded query={query}>
      {(all) => (
        <>
          <Flow
            steps={PHASES.map((phase) => ({ ...phase, content: <Filters type={phase.title} all={all} /> }))}
          />
          <Card
            title="error"
            description="After a throw in any phase. The post filters follow, unless one of them threw"
          >
            <Filters type="error" all={all} />
          </Card>
          <p className="muted">
            To add a filter, save a file in <code>filters/</code>.
          </p>
        </>
      )}
    </Loaded>
  );
}

function Filters({ type, all }: { type: string; all: FilterView[] }) {
  const filters = all.filter((filter) => filter.type === type);
  if (filters.length === 0) return <p className="muted">None</p>;
  return (
    <ol className="lines" aria-label={`${type} filters`}>
      {filters.map(({ name, order, builtIn, disabled }) => (
        <li key={name}>
          <code className="order muted">{order}</code>
          <span className={disabled ? 'muted' : undefined}>{name}</span>
          {!builtIn && <Badge tone="info">yours</Badge>}
          {disabled && <Badge tone="warn">disabled</Badge>}
        </li>
      ))}
    </ol>
  );
}
