import type { RouteConfig } from '../../config/model.ts';
import type { Condition } from '../../config/sections/route-rules.ts';

/** A route's `match` in words. The values that it waits for may be secrets, and are left out. */
export function conditionsOf({ match = {} }: RouteConfig): string[] {
  return [
    ...(match.method ? [match.method.join(', ')] : []),
    ...(match.host ? [`host ${match.host.join(', ')}`] : []),
    ...Object.keys(match.headers ?? {}).map((name) => `header ${name}`),
    ...Object.keys(match.query ?? {}).map((name) => `query ${name}`),
    ...(match.all ?? []).filter(({ host }) => !host || !match.host).map(inWords),
  ];
}

function inWords(condition: Condition): string {
  const { host, after, before, addresses, forwardedHop, draw, version } = condition;
  if (host) return `host ${host}`;
  if (after !== undefined) return `after ${new Date(after).toISOString()}`;
  if (before !== undefined) return `before ${new Date(before).toISOString()}`;
  if (addresses) return forwardedHop ? 'forwarded address' : 'address';
  if (draw) return `${draw.to - draw.from} in ${draw.of} of group ${draw.group}`;
  if (version) return `version ${version.is}`;
  const kind = (['header', 'query', 'cookie'] as const).find((key) => condition[key]) ?? 'plugin';
  return `${kind} ${condition[kind]}`;
}
