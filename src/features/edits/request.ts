import { unescape } from 'node:querystring';
import { linesOf } from '../../gateway/http/header-names.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { fill, type Variables } from '../../gateway/routing/path-steps.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { failureText } from './failure.ts';
import type { Edits } from './keys.ts';

export function editRequest(ctx: RequestContext, edits: Edits, variables: Variables): void {
  for (const rule of edits.refuse) check(ctx, rule);
  for (const step of edits.headers) editHeader(ctx, step, variables);
  for (const step of edits.query) ctx.upstream.query = editQuery(ctx.upstream.query, step, variables);
}

/** A variable may hold a line break, and a value any character. Those are sent as escapes. */
export function headerValue(template: string, variables: Variables): string {
  return fill(template, variables, String).replace(/[^\t\x20-\x7e\xa0-\xff]+/g, encodeURIComponent);
}

export function isWanted(condition: 'absent' | 'present' | undefined, values: string[]): boolean {
  return !condition || values.some((value) => value.trim()) === (condition === 'present');
}

function check(ctx: RequestContext, rule: Edits['refuse'][number]): void {
  const { bodyOver = Infinity, headerOver, reasonIn, without, status } = rule;
  const refuse = (code: number, reason: string) => {
    throw new HttpError(code, reason, { [reasonIn]: reason });
  };
  if (Number(ctx.get('content-length')) > bodyOver)
    refuse(413, `Request size is larger than permissible limit of ${bodyOver} bytes`);
  if (headerOver) {
    for (const [name, value] of Object.entries(ctx.req.headers)) {
      if (name.length + String(value).length > headerOver)
        refuse(431, `Request Header/s size is larger than permissible limit of ${headerOver} bytes`);
    }
  }
  if (without && !(without === 'user' ? ctx.user : ctx.state.limitKey))
    throw new HttpError(status, `The request has no ${without === 'user' ? 'user' : 'key'} to be counted by`);
}

function editHeader(ctx: RequestContext, step: Edits['headers'][number], variables: Variables) {
  const { upstream, req, exchange } = ctx;
  const valuesOf = (name: string) =>
    [upstream.getHeader(name) ?? (name === 'host' ? linesOf(req.rawHeaders, name) : [])].flat();
  const name = step.add ?? step.set ?? step.remove ?? '';
  const present = valuesOf(name);
  if (!isWanted(step.if, present)) return;
  let added = step.from ? valuesOf(step.from) : [headerValue(step.value ?? '', variables)];
  if (step.failure) {
    const cause = exchange.fallbackCause;
    added = cause ? [headerValue(failureText(cause, step.failure), {})] : [];
  }
  if (!step.add) upstream.dropClientHeaders([name]);
  if (step.remove || added.length === 0) return;
  const values = step.add && step.if !== 'absent' && name !== 'host' ? [...present, ...added] : added;
  upstream.setHeader(name, values.length === 1 || name === 'cookie' ? values.join('; ') : values);
}

/** The other parameters go on byte for byte. */
function editQuery(query: string, step: Edits['query'][number], variables: Variables): string {
  if (step.clear !== undefined) return step.clear ? '' : query;
  const name = step.add ?? step.set ?? step.remove ?? '';
  const pairs = query ? query.split('&') : [];
  const isNamed = (pair: string) => unescape(pair.replace(/=.*/s, '').replaceAll('+', ' ')) === name;
  if (!isWanted(step.if, pairs.filter(isNamed))) return query;
  const kept = step.add ? pairs : pairs.filter((pair) => !isNamed(pair));
  if (step.remove) return kept.join('&');
  // An escape that the file has is sent as it is.
  const value = fill(step.value ?? '', variables, encodeURIComponent).replace(
    /[^\w.~!$'()*+,;=:@/?%-]+|%(?![\da-f]{2})/gi,
    encodeURIComponent,
  );
  return [...kept, `${encodeURIComponent(name)}=${value}`].join('&');
}
