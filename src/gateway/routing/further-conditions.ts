// A route's `match.all`.
import type { IncomingHttpHeaders } from 'node:http';
import type { Condition } from '../../config/sections/route-rules.ts';
import { AddressList } from '../../runtime/address-list.ts';
import { JavaRegex } from '../../runtime/java-regex.ts';
import { authorityOf } from '../http/authority.ts';
import { asksForVersion } from './api-version.ts';

/** What, besides the path, can choose a route. */
export interface RequestFacts {
  method: string;
  headers: IncomingHttpHeaders;
  /** Without the `?`. */
  query: string;
  /** The peer of the connection, where there is one. */
  address?: string;
}

type Test = (request: RequestFacts) => boolean;

const tests = new WeakMap<Condition, Test>();
const regexes = new WeakMap<Condition, JavaRegex>();
/** By a request's headers, so that every route and guard sees the same draw. */
const draws = new WeakMap<IncomingHttpHeaders, Map<string, number>>();

export function holds(condition: Condition, request: RequestFacts): boolean {
  let test = tests.get(condition);
  if (!test) tests.set(condition, (test = compile(condition)));
  return test(request);
}

/** Gives a `plugin` condition its test. Until then it holds, so that the route answers 503 and no later one serves. */
export function bindCondition(condition: Condition, test: Test): void {
  tests.set(condition, test);
}

/** Whether one value of its header, parameter or cookie is as it asks. */
export function fits(condition: Condition, value: string): boolean {
  return regexOf(condition)?.matches(value) ?? true;
}

/** The values of the header, parameter or cookie that it names. */
export function valuesOf({ header, query, cookie }: Condition, request: RequestFacts): string[] {
  if (query) return new URLSearchParams(request.query).getAll(query);
  const lines = [request.headers[header ?? 'cookie'] ?? []].flat();
  if (header) return lines.flatMap((line) => [line, ...line.split(',').map((item) => item.trim())]);
  return lines
    .flatMap((line) => line.split(';'))
    .map((pair) => pair.trim())
    .filter((pair) => pair.startsWith(`${cookie}=`))
    .map((pair) => pair.slice(pair.indexOf('=') + 1).replace(/^"(.*)"$/, '$1'));
}

/** The named groups of the `host` conditions. */
export function hostVariables(
  all: readonly Condition[],
  headers: IncomingHttpHeaders,
): Record<string, string> {
  const found = all.filter(({ host }) => host).map((one) => regexOf(one)?.groupsIn(authorityOf(headers)));
  return Object.assign({}, ...found) as Record<string, string>;
}

function regexOf(condition: Condition): JavaRegex | undefined {
  const source = condition.host ?? condition.matches;
  if (source && !regexes.has(condition)) regexes.set(condition, new JavaRegex(source));
  return regexes.get(condition);
}

function compile(condition: Condition): Test {
  const { host, after, before, addresses, forwardedHop, draw, version, plugin } = condition;
  if (plugin) return () => true;
  if (version) return (request) => asksForVersion(version, request);
  if (host !== undefined) return ({ headers }) => fits(condition, authorityOf(headers));
  if (after !== undefined) return () => Date.now() > after;
  if (before !== undefined) return () => Date.now() < before;
  if (addresses) {
    const list = new AddressList(addresses);
    return ({ headers, address = '' }) => {
      const hops = forwardedHop ? String(headers['x-forwarded-for'] ?? '') : '';
      const items = hops ? hops.split(',') : [address];
      return list.has(items[Math.max(0, items.length - (forwardedHop ?? 1))]?.trim() ?? '');
    };
  }
  if (draw) {
    return ({ headers }) => {
      const drawn = draws.get(headers) ?? new Map<string, number>();
      const chance = drawn.get(draw.group) ?? Math.random();
      draws.set(headers, drawn.set(draw.group, chance));
      return chance * draw.of >= draw.from && chance * draw.of < draw.to;
    };
  }
  // As in Spring, an empty header is no header.
  const counts = (value: string) => (value !== '' || !condition.header) && fits(condition, value);
  return (request) => valuesOf(condition, request).some(counts);
}
