import { knownRoute, mapAlike, namesAPart } from '../../../gateway/guards/route-targets.ts';
import { AntPattern } from '../../../gateway/routing/ant-pattern.ts';
import { type CompiledRoute, compilePattern } from '../../../gateway/routing/route.ts';
import type { RouteTable } from '../../../gateway/routing/route-table.ts';
import { mayOverlap } from './paths.ts';
import type { Match } from './values.ts';

/** A set of requests that some rule treats alike. */
export interface Area {
  contextPath: string;
  pattern: AntPattern;
  match?: Match;
  trailingSlash?: boolean;
}

export function areaOf(
  { pattern, config }: Pick<CompiledRoute, 'pattern' | 'config'>,
  table: RouteTable,
): Area {
  const { match, trailingSlash } = config;
  return { contextPath: table.config.routing.contextPath, pattern, match, trailingSlash };
}

export function areasOf(table: RouteTable): Area[] {
  const { routing, auth } = table.config;
  const patterns = [
    ...table.ignored.patterns,
    ...(auth?.public ?? []).map((text) => compilePattern(text, 'auth.public')),
    ...(table.closedActuators ? ['/**/actuator/env', '/**/env'].map((text) => new AntPattern(text)) : []),
  ];
  return [
    ...table.routes().map((route) => areaOf(route, table)),
    ...patterns.map((pattern) => ({ contextPath: routing.contextPath, pattern })),
  ];
}

/**
 * Each route's area, with the part of it that leads to what another route names. `/all/admin/**` is such a
 * part if `/all/**` and `/admin/**` call one service, and only the first is stripped.
 */
export function* sideDoors(tables: readonly RouteTable[]): Generator<[Area, Area]> {
  const known = tables.flatMap((table) =>
    table.routes().map((route) => ({ ...knownRoute(route, table.config), table })),
  );
  const parts = known.filter(namesAPart);
  for (const { route, table, targets, atOrigin } of known) {
    const front = route.config.rewrite
      ? route.pattern.literalStart.map((segment) => `/${segment}`).join('')
      : table.config.routing.prefix + route.ownPrefix;
    const base = route.config.rewrite
      ? atOrigin.literalStart.length
      : route.basePath.split('/').filter(Boolean).length;
    for (const other of parts) {
      if (!mayOverlap(atOrigin, other.atOrigin) || mapAlike(route, other.route)) continue;
      if (!targets.some((target) => other.targets.includes(target))) continue;
      const rest = other.atOrigin.text.split('/').filter(Boolean).slice(base);
      const area = areaOf(route, table);
      const pattern = new AntPattern([front, ...rest].join('/'));
      yield [area, { ...area, pattern, match: other.route.config.match }];
    }
  }
}
