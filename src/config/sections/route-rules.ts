// The longer forms of a route's `match` and `rewrite`.
import { z } from 'zod';
import { messageOf } from '../../runtime/errors.ts';
import { JavaRegex } from '../../runtime/java-regex.ts';
import { addressRange, headerName, method } from './http-values.ts';
import { breaker, retry } from './resilience.ts';
import { duration, filledList, flag, integer, matching, text, trimmed } from './values.ts';

export const javaRegex = text.superRefine((source, context) => {
  try {
    new JavaRegex(source);
  } catch (error) {
    context.addIssue({ code: 'custom', message: `expected a Java regular expression: ${messageOf(error)}` });
  }
});

/** Epoch milliseconds, or an ISO time with an offset. Java adds the zone's name in brackets. */
export function parseTime(value: string): number | undefined {
  if (/^\d+$/.test(value)) return Number(value);
  const iso = /^(\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-]\d\d:\d\d))(?:\[[\w/+:-]+\])?$/.exec(value)?.[1];
  const time = Date.parse(iso ?? '');
  return Number.isNaN(time) ? undefined : time;
}

/** For a refinement: an item of a list has exactly one of these keys. */
export function oneKeyOf(...keys: string[]) {
  const hasOne = (item: object) => keys.filter((key) => key in item).length === 1;
  return [hasOne, `expected exactly one of ${keys.join(', ')}`] as const;
}

const time = trimmed('a time such as 2030-01-20T17:42:47+01:00', parseTime);
const name = matching('a name', /./);
const share = integer(0, 1e9);

export const condition = z
  .object({
    header: headerName.optional().describe('The request has this header.'),
    query: name.optional().describe('The request has this parameter.'),
    cookie: name.optional().describe('The request has this cookie.'),
    matches: javaRegex
      .optional()
      .describe("A Java regular expression for the whole of one of that's values."),
    host: javaRegex.optional().describe('A Java regular expression for the whole Host, with its port.'),
    after: time.optional().describe('It is later than this.'),
    before: time.optional().describe('It is earlier than this.'),
    addresses: filledList(addressRange).optional().describe("The connection's peer is one of these."),
    forwardedHop: integer(1, 1e9)
      .optional()
      .describe('In place of the peer: this item of X-Forwarded-For, counted from the right.'),
    draw: z
      .object({ group: name, from: share, to: share, of: share })
      .optional()
      .describe(
        'A number below `of`, drawn once for each request and group, is at least `from` and below `to`.',
      ),
    version: z
      .object({
        is: matching(
          'a version such as 1.2, or 1.2+ for it and all later ones',
          /^\D*\d+(\.\d+){0,2}\+?$/,
        ).describe('A version such as 1.2, or 1.2+ for it and all later ones.'),
        header: headerName.optional().describe('The header in which a request names its version.'),
        query: name.optional().describe('The parameter in which it does.'),
        mediaParameter: name.optional().describe('The parameter of Accept or Content-Type in which it does.'),
        default: name
          .optional()
          .describe('The version of a request that names none. Without this, it matches.'),
      })
      .optional()
      .describe('The request asks for this version of an API.'),
    plugin: name.optional().describe("That plugin's matches() says yes."),
  })
  .refine(
    ...oneKeyOf(
      'header',
      'query',
      'cookie',
      'host',
      'after',
      'before',
      'addresses',
      'draw',
      'version',
      'plugin',
    ),
  );

export const pathStep = z
  .object({
    strip: integer(0, 1000).optional().describe('Takes this many segments off the start.'),
    prefix: text.optional().describe("Goes in front. {name} is a variable of the route's path."),
    set: text.optional().describe('The whole path. {**} is what the /** at the end of the pattern matched.'),
    replace: javaRegex.optional().describe('A Java regular expression, whose every match is replaced.'),
    with: text.optional().describe('What takes its place; $1 and $<name> are groups.'),
  })
  .refine(...oneKeyOf('strip', 'prefix', 'set', 'replace'));

export const routeRules = z.object({
  trailingSlash: flag.optional().describe('The path also matches with a slash at its end.'),
  retry: retry
    .extend({ methods: filledList(method).optional().describe('Only these are tried again.') })
    .optional()
    .describe("Overrides the service's."),
  breaker: breaker.optional().describe('For a url route: overrides urlDefaults.breaker.'),
  connectTimeout: duration.optional().describe("Overrides the service's."),
  listedOrder: integer(-(2 ** 31), 2 ** 31 - 1)
    .optional()
    .describe('The order that /actuator/gateway/routes shows. Routes are tried as they stand in the file.'),
  awaits: z
    .record(z.string(), text)
    .optional()
    .describe('Plugins that may be missing, each with a note for check. Without one, the route answers 503.'),
  forServices: filledList(name)
    .optional()
    .describe('Makes this the model of the automatic routes of these services, with {service} in its path.'),
});

export type Condition = z.output<typeof condition>;
export type PathStep = z.output<typeof pathStep>;
export type RouteRules = z.output<typeof routeRules>;
