import type { PlacedConfig } from '../../config/build.ts';
import type { Config, Guard, RouteConfig } from '../../config/model.ts';
import type { Problem } from '../../config/problem.ts';
import type { Description, Feature, Way } from '../../gateway/plugins/feature.ts';
import { placed } from '../../gateway/plugins/needs.ts';
import { loadModule } from '../../runtime/load-module.ts';
import { type AuthRule, keys } from './keys.ts';
import { relayOf, rulesOn } from './rules.ts';
import { authSpringRules } from './spring/rules.ts';

export const auth: Feature = {
  name: 'auth',
  keys,
  spring: authSpringRules,
  ownsSections: true,
  isUsed: (config) => [config, ...config.routes].some((owner) => owner.auth),
  guardOf,
  describe,
  warnings,
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};

function guardOf(route: RouteConfig, config: Config): Guard | undefined {
  const rule = route.auth ?? config.auth?.default;
  const isOwn = route.auth !== undefined;
  if (!rule) return isOwn ? { checks: 'nothing', isOwn } : undefined;
  const asksMore = rule !== true && (rule.roles ?? rule.scopes ?? rule.via);
  return { checks: asksMore ? 'rights' : 'identity', isOwn };
}

/** `GET /books/**` is read as the pattern `/GET /books/**`, so the path stays closed. */
function warnings(loaded: PlacedConfig): Problem[] {
  return (loaded.config.auth?.public ?? [])
    .filter((pattern) => /^\/[A-Za-z|]+\s+\//.test(pattern))
    .map((pattern) => ({
      ...placed(loaded, 'auth.public'),
      message: `"${pattern.slice(1)}" opens nothing, as this list takes paths alone; add a route with match.method and auth: false`,
    }));
}

function describe(way: Way): Description {
  const { config, hops, hasFile } = way;
  const rules = rulesOn(way);
  const { route } = hops.at(-1) ?? hops[0];
  const relay = config.auth && relayOf(route, config.auth);
  const isTokenOrKey = (config.auth?.jwt ?? config.auth?.apiKeys) !== undefined;
  const texts = [
    ...rules.map((rule) => textOf(rule) || (isTokenOrKey ? 'any valid token or key' : 'any known caller')),
    ...(relay === 'token' && rules.length > 0 ? ['the access token is passed on'] : []),
    ...(relay === 'header' ? ["the client's Authorization is passed on"] : []),
  ];
  const text = texts.join('; ') || (hasFile ? 'none' : undefined);
  return { label: 'Auth', text, restricts: rules.length > 0, fields: { auth: rules } };
}

function textOf(rule: AuthRule): string {
  const { roles, scopes, via } = typeof rule === 'object' ? rule : {};
  const rights = [roles && `the role ${roles.join(' or ')}`, scopes && `the scope ${scopes.join(' and ')}`];
  return [...rights, via && `only via ${via.join(' or ')}`].filter(Boolean).join(', and ');
}
