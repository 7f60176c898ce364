// Who may call: by identity, by address, and from which sites.
import type { AddressesConfig } from '../../../features/addresses/keys.ts';
import type { AuthRule } from '../../../features/auth/keys.ts';
import type { CorsConfig } from '../../../features/cors/keys.ts';
import { allows, allowsOrigin } from '../../../features/cors/policy.ts';
import { parseRange } from '../../../runtime/address-list.ts';

export function lostAuth(had: AuthRule[], has: AuthRule[]): string[] {
  if (had.length > 0 && has.length === 0) return ['auth'];
  const [before, now] = [had, has].map((rules) => rules.filter((rule) => typeof rule === 'object'));
  // One of the roles is enough, and so is one of the ways in. All of the scopes are needed.
  const isKept = (key: 'roles' | 'via', accepted: string[]) =>
    now?.some((rule) => rule[key]?.every((each) => accepted.includes(each)));
  const scopesNow = now?.flatMap(({ scopes = [] }) => scopes);
  return (before ?? []).flatMap(({ roles, via, scopes = [] }) => [
    ...(roles && !isKept('roles', roles) ? [`auth: the role ${roles.join(' or ')}`] : []),
    ...(via && !isKept('via', via) ? [`auth: only via ${via.join(' or ')}`] : []),
    ...scopes.filter((scope) => !scopesNow?.includes(scope)).map((scope) => `auth: the scope ${scope}`),
  ]);
}

export function lostAddresses(had: AddressesConfig[], has: AddressesConfig[]): string[] {
  const denied = has.flatMap(({ deny = [] }) => deny);
  const isStillDenied = (range: string) =>
    isWithin(range, denied) ||
    has.some(
      ({ allow }) => allow && !isWithin(range, allow) && !allow.some((each) => isWithin(each, [range])),
    );
  return had.flatMap(({ allow, deny = [] }) => [
    ...(allow && !has.some((now) => now.allow?.every((range) => isWithin(range, allow)))
      ? [`addresses: only ${allow.join(', ')}`]
      : []),
    ...deny.filter((range) => !isStillDenied(range)).map((range) => `addresses: not ${range}`),
  ]);
}

export function isWithin(range: string, others: string[]): boolean {
  const inner = parseRange(range);
  return others.map(parseRange).some((outer) => {
    if (!inner || !outer || inner[0].kind() !== outer[0].kind()) return false;
    return inner[1] >= outer[1] && inner[0].match(outer[0], outer[1]);
  });
}

export function lostCors(had: CorsConfig, has: CorsConfig): string[] {
  const wider = (['methods', 'headers', 'exposeHeaders'] as const).filter(
    (key) => !has[key].every((name) => allows(had[key], name)),
  );
  return [
    ...(has.origins.every((origin) => allowsOrigin(had, origin)) ? [] : [`only ${had.origins.join(', ')}`]),
    ...(has.credentials && !had.credentials ? ['no credentials'] : []),
    ...wider.map((key) => `${key}: ${had[key].join(', ') || 'none'}`),
  ].map((text) => `cors: ${text}`);
}
