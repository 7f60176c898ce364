import { Gauge, Globe, KeyRound, type LucideIcon, ShieldCheck } from 'lucide-react';
import type { GuardsView } from '../../../gateway/actuator/inspect-routes.ts';
import { formatDuration, formatNumber } from '../../lib/format.ts';
import { Badge } from '../../ui/index.ts';

interface Guard {
  name: string;
  icon: LucideIcon;
  detail: string;
}

export function guardsOf({ limitsAddresses, corsOrigins, auth, limits }: GuardsView): Guard[] {
  const guards: (Guard | false | undefined)[] = [
    limitsAddresses && {
      name: 'Addresses',
      icon: ShieldCheck,
      detail: "A list decides by the client's address",
    },
    corsOrigins && { name: 'CORS', icon: Globe, detail: corsOrigins.join(', ') },
    limits.length > 0 && { name: 'Rate limit', icon: Gauge, detail: limits.map(describeLimit).join('; ') },
    auth.length > 0 && { name: 'Auth', icon: KeyRound, detail: auth.map(describeRights).join('; ') },
  ];
  return guards.flatMap((guard) => guard || []);
}

export function GuardBadges(view: GuardsView) {
  const guards = guardsOf(view);
  if (guards.length === 0) return <span className="muted">None</span>;
  return (
    <div className="row">
      {guards.map(({ name, icon: Icon, detail }) => (
        <Badge key={name} tone="info" title={detail}>
          <Icon aria-hidden /> {name}
        </Badge>
      ))}
    </div>
  );
}

function describeRights(auth: GuardsView['auth'][number]): string {
  const { roles = [], scopes = [] } = typeof auth === 'object' ? auth : {};
  const needs = [
    roles.length > 0 && `Role ${roles.join(' or ')}`,
    scopes.length > 0 && `Scope ${scopes.join(' and ')}`,
  ];
  return needs.filter(Boolean).join('; ') || 'Any valid credential';
}

function describeLimit({ limit, per, quota, maxConcurrent, by }: GuardsView['limits'][number]): string {
  const parts = [
    limit !== undefined && `${formatNumber(limit)} per ${formatDuration(per)}`,
    quota !== undefined && `${formatDuration(quota)} of calls per ${formatDuration(per)}`,
    maxConcurrent !== undefined && `${formatNumber(maxConcurrent)} at once`,
    by.length > 0 && `by ${by.join(' and ')}`,
  ];
  return parts.filter(Boolean).join(', ');
}
