import type { FiltersConfig } from '../../config/model.ts';
import { withTimeout } from '../../runtime/wait.ts';
import type { GatewayContext } from './context.ts';
import { FILTER_TYPES, type FilterType, type NamedFilter } from './filter.ts';
import { toRequestError } from './request-error.ts';

/** The part of a request's context that running filters takes. */
interface ChainContext extends GatewayContext {
  exchange: { chain: FilterChain; replied: boolean; trace: Trace | undefined };
}

export interface Trace {
  time(filter: { type: string; name: string }, run: () => unknown): unknown;
}

/** A plugin, as requests see it. It is not closed while any of them holds it. */
export interface Held {
  requests: number;
}

export interface ChainEntry {
  name: string;
  type: FilterType;
  order: number;
  builtIn: boolean;
  disabled: boolean;
  /** Asks `shouldFilter`, then runs. Returns a promise only if the filter did. */
  apply: (ctx: ChainContext) => Promise<unknown> | undefined;
}

const DEFAULT_ORDER = 10;

/** A request's filters, in the order that they run. */
export class FilterChain {
  /** Disabled ones too. */
  readonly entries: readonly ChainEntry[];
  /** The plugins that a request on this chain may still need. */
  readonly held: readonly Held[];
  readonly #phases: Record<FilterType, ChainEntry[]> = { pre: [], route: [], post: [], error: [] };

  constructor(entries: readonly ChainEntry[], held: readonly Held[]) {
    this.entries = inOrder(entries);
    this.held = held;
    for (const entry of this.entries) if (!entry.disabled) this.#phases[entry.type].push(entry);
  }

  /**
   * Runs one phase, and throws or rejects with a RequestError. Most filters are synchronous, so this
   * stays synchronous, and makes no promise, until one is not.
   */
  run(type: FilterType, ctx: ChainContext, from = 0): Promise<void> | undefined {
    const { exchange } = ctx;
    const entries = this.#phases[type];
    const stopsAtReply = type === 'pre' || type === 'route';
    for (let index = from; ; index++) {
      if (stopsAtReply && exchange.replied) break;
      // Routing gives the request its route's chain, which is the same up to there.
      const entry = type === 'pre' ? exchange.chain.#phases.pre[index] : entries[index];
      if (!entry) break;
      try {
        const pending = entry.apply(ctx);
        if (!pending) continue;
        return pending.then(
          () => this.run(type, ctx, index + 1),
          (error: unknown) => Promise.reject(toRequestError(error, entry)),
        );
      } catch (error) {
        throw toRequestError(error, entry);
      }
    }
    return undefined;
  }
}

export function inOrder<Entry extends Omit<ChainEntry, 'apply'>>(entries: readonly Entry[]): Entry[] {
  const phaseOf = ({ type }: Entry) => FILTER_TYPES.indexOf(type);
  // At equal orders a user's filter runs first, so it can act before the built-in one.
  return entries.toSorted(
    (a, b) => phaseOf(a) - phaseOf(b) || a.order - b.order || Number(a.builtIn) - Number(b.builtIn),
  );
}

/** Without a `type`, only a rule for all types counts. */
export function isDisabled(
  config: FiltersConfig,
  { name, type }: { name: string; type?: FilterType },
): boolean {
  return config.disabled.some(
    (rule) => rule.name.toLowerCase() === name.toLowerCase() && (rule.type ?? type) === type,
  );
}

export function toEntry(filter: NamedFilter, config: FiltersConfig, builtIn: boolean): ChainEntry {
  const { name, type, order = DEFAULT_ORDER } = filter;
  const disabled = isDisabled(config, filter);
  const run = (ctx: ChainContext) =>
    ctx.exchange.trace ? ctx.exchange.trace.time(filter, () => filter.run(ctx)) : filter.run(ctx);
  const tooSlow = () => new Error(`It did not finish within filters.timeout (${config.timeout} ms)`);
  const apply = (ctx: ChainContext) => {
    const wanted = filter.shouldFilter ? filter.shouldFilter(ctx) : true;
    let result: unknown;
    if (isThenable(wanted)) result = wanted.then((yes) => (yes ? run(ctx) : undefined));
    else if (wanted) result = run(ctx);
    if (!isThenable(result)) return undefined;
    return builtIn ? result : withTimeout(config.timeout, result, tooSlow, { ref: false });
  };
  return { name, type, order, builtIn, disabled, apply };
}

function isThenable(value: unknown): value is Promise<unknown> {
  return typeof (value as Promise<unknown> | null | undefined)?.then === 'function';
}
