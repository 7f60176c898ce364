import type { NodeDetails, NodeSummary } from '../rollouts/api-types.ts';
import type { Node } from './node.ts';

export function summaryOf(node: Node): NodeSummary {
  const { name, row, status } = node;
  const nginx = nginxStateOf(node);
  return {
    name,
    group: row.group_name,
    address: status?.address ?? new URL(row.origin).hostname,
    agent: row.revoked_at ? 'revoked' : node.isOnline ? 'online' : 'offline',
    nginx,
    release: (node.holdsOwnRelease && status?.serving?.number) || null,
    inService: node.isInService,
    drift: node.drift,
    problem: row.revoked_at ? null : problemOf(node),
    enrolledAt: row.enrolled_at,
    lastSeenAt: node.seenAt,
  };
}

export function detailsOf(node: Node): NodeDetails {
  return { ...summaryOf(node), serviceUrl: node.serviceOrigin ?? null, status: node.status ?? null };
}

function nginxStateOf({ row, status, isOnline, isHealthy }: Node): NodeSummary['nginx'] {
  if (isOnline) return status?.state === 'running' ? 'running' : 'stopped';
  return isHealthy && !row.revoked_at ? 'running' : 'unknown';
}

function problemOf(node: Node): string | null {
  const { row, status, silence } = node;
  if (silence) return silence;
  if (row.problem) return row.problem;
  if (status?.state === 'down' && !status.busy)
    return 'nginx should be running, and is not. See its error log';
  if (node.drift.length > 0)
    return 'Files were edited by hand. It takes no change by itself until the next deploy';
  if (node.installed && !node.serviceOrigin) {
    return "Its release has no plain HTTP listen for the gateway to call. Set the group's servicePort";
  }
  return null;
}
