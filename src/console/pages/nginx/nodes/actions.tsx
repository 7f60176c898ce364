import { CircleStop, type LucideIcon, OctagonX, Play, Power, RefreshCw } from 'lucide-react';
import type { NodeAction, NodeSummary } from '../../../../nginx/manager/api-types.ts';
import { api } from '../../../api/client.ts';
import { Button, IconButton } from '../../../ui/index.ts';
import { groupUrl, nodeUrl } from '../api.ts';
import { useRolloutAction } from '../releases/start.tsx';

/** An action with a `warning` asks first. */
const ACTIONS: Record<NodeAction, { label: string; icon: LucideIcon; warning?: string }> = {
  start: { label: 'Start', icon: Play },
  reload: { label: 'Reload', icon: RefreshCw },
  restart: {
    label: 'Restart',
    icon: Power,
    warning:
      'The gateway drains a node before its nginx restarts. Clients that reach nginx directly are refused for a moment.',
  },
  stop: {
    label: 'Stop',
    icon: CircleStop,
    warning: 'Requests in flight may finish. nginx then serves nothing until it is started again.',
  },
  kill: {
    label: 'Kill',
    icon: OctagonX,
    warning: 'nginx ends at once, and the requests in flight are lost.',
  },
};

interface ButtonsProps {
  url: string;
  /** What is acted on, for the question and for screen readers. */
  subject: string;
  actions: NodeAction[];
  compact?: boolean;
}

function ActionButtons({ url, subject, actions, compact }: ButtonsProps) {
  const act = useRolloutAction({
    run: (action: NodeAction) => api.post(`${url}/actions`, { action }),
    confirm(action) {
      const { label, warning } = ACTIONS[action];
      return warning
        ? { title: `${label} ${subject}?`, body: warning, action: label, danger: true }
        : undefined;
    },
  });
  return actions.map((action) => {
    const { label, icon } = ACTIONS[action];
    const props = { admin: true, icon, disabled: act.isPending, onClick: () => act.start(action) };
    return compact ? (
      <IconButton key={action} small label={`${label} ${subject}`} {...props} />
    ) : (
      <Button key={action} aria-label={`${label} ${subject}`} {...props}>
        {label}
      </Button>
    );
  });
}

export function GroupActions({ group }: { group: string }) {
  return (
    <ActionButtons
      url={groupUrl(group)}
      subject={`every node of ${group}`}
      actions={['start', 'reload', 'restart', 'stop']}
    />
  );
}

/** Only those that suit the node's state. */
export function NodeActions({ node, compact }: { node: NodeSummary; compact?: boolean }) {
  if (node.agent !== 'online' || node.group === null) return null;
  const whenRunning: NodeAction[] = compact
    ? ['reload', 'restart', 'stop']
    : ['reload', 'restart', 'stop', 'kill'];
  return (
    <ActionButtons
      url={nodeUrl(node.name)}
      subject={node.name}
      actions={node.nginx === 'running' ? whenRunning : ['start']}
      compact={compact}
    />
  );
}
