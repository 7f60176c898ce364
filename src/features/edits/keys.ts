import { z } from 'zod';
import { headerName } from '../../config/sections/http-values.ts';
import { javaRegex, oneKeyOf } from '../../config/sections/route-rules.ts';
import {
  filledList,
  flag,
  integer,
  matching,
  oneOf,
  scalar,
  size,
  text,
} from '../../config/sections/values.ts';

const FRAMING = ['content-length', 'transfer-encoding', 'connection', 'upgrade'];

const parameter = matching('a name', /./);
const written = headerName.refine((name) => !FRAMING.includes(name), 'the gateway sets this header itself');
const status = integer(200, 599, 'a status');
const line = scalar('one line of text', (value) => (/[^\P{Cc}\t]/u.test(value) ? undefined : value));

function changes<Name extends z.ZodType<string>>(name: Name, what: string) {
  return {
    add: name.optional().describe(`Adds a value to this ${what}.`),
    set: name.optional().describe(`Replaces the values of this ${what}.`),
    remove: name.optional().describe(`Removes this ${what}.`),
    value: line.optional().describe("{name} is a variable of the route's path or host."),
    if: oneOf('absent', 'present').optional().describe(`Only if the ${what} is so.`),
  };
}

const requestHeader = z
  .object({
    ...changes(written, 'header'),
    failure: oneOf('message', 'javaClass')
      .optional()
      .describe(
        "In place of value: why a fallback got this request, as a message or as the exception that Spring Cloud Gateway would name. Other requests don't get the header.",
      ),
    from: headerName.optional().describe("In place of value: another header's values."),
  })
  .refine(...oneKeyOf('add', 'set', 'remove'));

const query = z
  .object({ ...changes(parameter, 'parameter'), clear: flag.optional().describe('Removes every parameter.') })
  .refine(...oneKeyOf('add', 'set', 'remove', 'clear'));

const response = z
  .object({
    ...changes(written, 'header'),
    rewrite: written.optional().describe('Replaces each match of `replace` in this header.'),
    replace: javaRegex.optional().describe('A Java regular expression.'),
    with: line.optional().describe('What takes its place; $1 and $<name> are groups.'),
    dedupe: written.optional().describe("Drops this header's repeated values."),
    keep: oneOf('first', 'last', 'unique').optional().describe('Which of them stay. Default first.'),
    relocate: written.optional().describe("Puts `value`, or the request's host, in this header's URL."),
    protocols: javaRegex.optional().describe('The schemes that relocate changes.'),
    stripVersion: oneOf('never', 'always', 'as-in-request')
      .optional()
      .describe('Whether it drops a first /v1.'),
    status: status.optional().describe('Replaces the status.'),
    originalIn: written.optional().describe('A header that gets the old status.'),
    removeJson: filledList(text).optional().describe('Removes these fields from a JSON body.'),
    deep: flag.optional().describe('At every depth.'),
  })
  .refine(...oneKeyOf('add', 'set', 'remove', 'rewrite', 'dedupe', 'relocate', 'status', 'removeJson'));

const refuse = z.object({
  bodyOver: size.optional().describe('413 for a larger Content-Length.'),
  headerOver: size.optional().describe('431 for a header whose name and values are larger.'),
  reasonIn: written.prefault('errorMessage').describe('The header that says why.'),
  without: oneOf('user', 'limitKey').optional().describe('Refuses a request that has no such thing.'),
  status: status.prefault(403).describe('What that request gets. Default 403.'),
});

const edits = z.object({
  refuse: z.array(refuse).prefault([]).describe('Requests that are not sent on.'),
  headers: z.array(requestHeader).prefault([]).describe('Changes to the headers that are sent on.'),
  query: z.array(query).prefault([]).describe('Changes to the query that is sent on.'),
  response: z.array(response).prefault([]).describe('Changes to the response.'),
});

export type Edits = z.output<typeof edits>;

declare module '../../config/model.ts' {
  interface RouteConfig {
    edits?: Edits;
  }
}

export const keys = () => ({
  route: {
    edits: edits.optional().describe('Changes to a request and its response, each list in its order.'),
  },
});
