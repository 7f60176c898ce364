import type { Context } from 'koa';
import { HttpError } from '../../runtime/http-error.ts';

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 1000;

export interface Page<T> {
  /** How many match, on all pages. */
  total: number;
  items: T[];
}

/** A query parameter's value, or '' without one. */
export function parameter({ query }: Context, name: string): string {
  const value = query[name] ?? '';
  if (Array.isArray(value)) throw new HttpError(400, `${name} is given more than once`);
  return value;
}

export function choice<T extends string>(ctx: Context, name: string, choices: readonly T[]): T | undefined {
  const value = parameter(ctx, name);
  const chosen = choices.find((each) => each === value);
  if (value && !chosen) throw new HttpError(400, `${name} must be one of ${choices.join(', ')}`);
  return chosen;
}

export function pagingOf(ctx: Context): { offset: number; limit: number } {
  return { offset: whole(ctx, 'offset', 1e9) ?? 0, limit: whole(ctx, 'limit', MAX_LIMIT) ?? DEFAULT_LIMIT };
}

/** The part of `all` that `offset` and `limit` ask for. Only that part is described. */
export function pageOf<T, Item>(ctx: Context, all: readonly T[], describe: (each: T) => Item): Page<Item> {
  const { offset, limit } = pagingOf(ctx);
  return { total: all.length, items: all.slice(offset, offset + limit).map(describe) };
}

/** Tells whether any of some texts holds `search`, in any case. */
export function searchOf(ctx: Context): (...texts: (string | undefined)[]) => boolean {
  const word = parameter(ctx, 'search').trim().toLowerCase();
  return (...texts) => !word || texts.some((text) => text?.toLowerCase().includes(word));
}

function whole(ctx: Context, name: string, max: number): number | undefined {
  const text = parameter(ctx, name);
  if (!text) return undefined;
  if (/^\d+$/.test(text) && Number(text) <= max) return Number(text);
  throw new HttpError(400, `${name} must be a whole number up to ${max}`);
}
