import { parseRange } from '../../../runtime/address-list.ts';
import { JAVA_MARK, quoteRegex } from '../../../runtime/java-regex.ts';
import { parseTime } from '../../sections/route-rules.ts';
import { cannot, type Definition, regexOf } from './definition.ts';
import type { Compilation, Draft } from './draft.ts';

/** Throws a CannotRun before it changes the route. */
export type Factory = (definition: Definition, route: Draft, file: Compilation) => void;

const VARIABLE = /\{([\w*-]+)(?::((?:[^{}]|\{[^{}]*\})*))?\}/g;

function valued(kind: string, nameKey: string): Factory {
  return (definition, route) => {
    const [name = cannot(`it has no ${nameKey}`), matches] = definition.take(nameKey, 'regexp');
    if (definition.get('predicate')) cannot('its predicate is Java');
    if (matches) regexOf(matches);
    route.match.all.push({ [kind]: name, matches: matches || undefined });
  };
}

function time(text: string): string {
  return parseTime(text.trim()) === undefined ? cannot('its time has no offset, or is not valid') : text;
}

function ranges(sources: string[]): string[] {
  return sources.every(parseRange) ? sources : cannot('it has a source that is no address or CIDR range');
}

function pathPattern(written: string, route: Draft): string {
  const pattern = written.replace(VARIABLE, (whole, name: string, regex?: string) => {
    if (name.startsWith('*')) route.restVariables.add(name.slice(1));
    if (regex === undefined) return name.startsWith('*') ? '**' : whole;
    regexOf(regex);
    // A segment holds no slash, and the patterns are split at each.
    return `{${name}:${JAVA_MARK}${regex.replace(/\\?\//g, '\\x2f')}}`;
  });
  return pattern.startsWith('/') ? pattern : `/${pattern}`;
}

/** An Ant pattern with dots, where `**` is any number of labels. */
function hostRegex(pattern: string, route: Draft): string {
  const token = new RegExp(`${VARIABLE.source}|^\\*\\*\\.|\\.\\*\\*|\\*\\*|.`, 'g');
  const wildcards: Record<string, string> = {
    '**.': '(?:.*\\.)?',
    '.**': '(?:\\..*)?',
    '**': '.*',
    '*': '[^.]*',
    '?': '[^.]',
  };
  return pattern.replace(token, (whole, name?: string, regex?: string) => {
    if (!name) return wildcards[whole] ?? quoteRegex(whole);
    route.hostVariables.add(name);
    return `(?<${name}>${regex ?? '[^.]*'})`;
  });
}

export const PREDICATES: Record<string, Factory> = {
  Path(definition, route, { root }) {
    if (route.paths.length > 0) cannot('the route has a Path already');
    const flag = 'matchOptionalTrailingSeparator';
    const [patterns, trailingSlash] = definition.allWithFlag('matchTrailingSlash', flag);
    const base = root.text('spring.webflux.basePath')?.replace(/^\/?/, '/').replace(/\/$/, '') ?? '';
    // If a regex is refused, the route must still take no more than the paths that it might have.
    route.paths = patterns.map((one) => base + pathPattern(one.replace(VARIABLE, '{$1}'), route));
    route.paths = patterns.map((one) => base + pathPattern(one, route));
    route.trailingSlash = trailingSlash ?? definition.get(flag) !== 'false';
  },
  Host(definition, route, { own }) {
    const patterns = definition.all();
    const port = own.flag('predicate.host.includePort') === false ? '(?::\\d+)?' : '';
    // The guards go by this wider form, as origins read a host loosely.
    route.match.host ??= patterns.map((pattern) =>
      pattern.replace(VARIABLE, '*').replace(/\*\*\.|\.\*\*|\*+|\?/g, '*'),
    );
    const host = `(?i)(?:${patterns.map((pattern) => hostRegex(pattern, route)).join('|')})${port}`;
    // Two patterns may name one variable, which a regex cannot.
    const seen = new Set<string>();
    const distinct = host.replace(/\(\?<(\w+)>/g, (_, name: string) => {
      let unique = name;
      while (seen.has(unique)) unique += '_';
      seen.add(unique);
      return `(?<${unique}>`;
    });
    regexOf(distinct);
    route.match.all.push({ host: distinct });
  },
  Method(definition, { match }) {
    const methods = definition.all().map((method) => method.toUpperCase());
    const both = methods.filter((method) => match.method?.includes(method) ?? true);
    match.method = both.length > 0 ? both : cannot('it shares no method with the Method before it');
  },
  Header: valued('header', 'header'),
  Query: valued('query', 'param'),
  Cookie: valued('cookie', 'name'),
  After: (definition, { match }) => match.all.push({ after: time(...definition.need('datetime')) }),
  Before: (definition, { match }) => match.all.push({ before: time(...definition.need('datetime')) }),
  Between(definition, { match }) {
    const [after, before] = definition.need('datetime1', 'datetime2');
    match.all.push({ after: time(after) }, { before: time(before) });
  },
  RemoteAddr: (definition, { match }) => match.all.push({ addresses: ranges(definition.all()) }),
  XForwardedRemoteAddr(definition, { match }) {
    const addresses = ranges(definition.all('maxTrustedIndex'));
    match.all.push({ addresses, forwardedHop: definition.get('maxTrustedIndex') ?? 1 });
  },
  Weight(definition, route) {
    const [group, weight] = definition.need('group', 'weight');
    if (!/^\d{1,7}$/.test(weight)) cannot('its weight is no whole number');
    route.weight = { group, weight: Number(weight) };
  },
  CloudFoundryRouteService(_, { match }) {
    for (const name of ['forwarded-url', 'proxy-signature', 'proxy-metadata'])
      match.all.push({ header: `x-cf-${name}` });
  },
  ReadBody: () => cannot('its predicate is Java'),
  Version(definition, { match }, { own, root, isMvc }) {
    const boot = root.at(`spring.${isMvc ? 'mvc' : 'webflux'}.apiversion`);
    const setting = (key: string, bootKey: string) => own.text(`version.${key}`) ?? boot?.text(bootKey);
    if (setting('pathSegment', 'use.pathSegment')) cannot('a version in the path is not read; use Path');
    const version = {
      header: setting('headerName', 'use.header'),
      query: setting('requestParamName', 'use.queryParameter'),
      mediaParameter:
        own.text('version.mediaTypeParamName') ?? boot?.at('use.mediaTypeParameter')?.leaves()[0]?.[1].text,
    };
    if (!Object.values(version).some(Boolean))
      cannot('the file does not say where a request names its version');
    own.text('version.mediaType');
    match.all.push({
      version: {
        is: definition.need('version')[0],
        ...version,
        default: setting('defaultVersion', 'default'),
      },
    });
  },
};
