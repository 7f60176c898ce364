import type { Certificate, NodeSummary } from '../../../nginx/manager/api-types.ts';
import { LIVE, useApi } from '../../api/queries.ts';
import type { Attention } from '../../lib/attention.ts';
import { useHasManager } from './api.ts';
import { groupLink, nodeLink } from './links.ts';

/** More of one kind than this become a single line. */
const MAX_OF_A_KIND = 3;

export function useNginxAttention(): Attention[] {
  const hasManager = useHasManager().data;
  const nodes = useApi<NodeSummary[]>(hasManager ? '/nginx/nodes' : undefined, { every: LIVE });
  const certificates = useApi<Certificate[]>(hasManager ? '/nginx/certificates' : undefined, {
    every: 30 * LIVE,
  });
  return [
    ...folded(nodes.data?.flatMap(ofNode), 'nginx nodes', '/nginx/nodes'),
    ...folded(certificates.data?.flatMap(ofCertificate), 'certificates', '/nginx/certificates'),
  ];
}

function ofNode({ name, agent, drift, problem }: NodeSummary): Attention[] {
  if (agent === 'revoked') return [];
  const line = (title: string, detail?: string): Attention[] => [
    { tone: 'warn', title, detail, href: nodeLink(name) },
  ];
  if (agent === 'offline') return line(`The agent of ${name} is offline`, problem ?? undefined);
  if (drift.length > 0) return line(`The node ${name} has drifted`, `Edited by hand: ${drift.join(', ')}`);
  return problem ? line(`The node ${name} has a problem`, problem) : [];
}

function ofCertificate({ group, name, state, warning }: Certificate): Attention[] {
  if (state === 'valid') return [];
  const what = { expiring: 'expires soon', expired: 'has expired', 'not-yet-valid': 'is not valid yet' }[
    state
  ];
  return [
    {
      tone: state === 'expired' ? 'bad' : 'warn',
      title: `The certificate ${name} of ${group} ${what}`,
      detail: warning ?? undefined,
      href: groupLink(group, 'certificates'),
    },
  ];
}

function folded(lines: Attention[] = [], kind: string, href: string): Attention[] {
  if (lines.length <= MAX_OF_A_KIND) return lines;
  const tone = lines.some((line) => line.tone === 'bad') ? 'bad' : 'warn';
  return [{ tone, title: `${lines.length} ${kind} need attention`, href }];
}
