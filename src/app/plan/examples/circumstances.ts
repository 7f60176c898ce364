// What chooses a route and is not in the request: the time, the client's address, chance, and plugins.
import ipaddr from 'ipaddr.js';
import type { Config } from '../../../config/model.ts';
import type { Condition } from '../../../config/sections/route-rules.ts';
import { bindCondition } from '../../../gateway/routing/further-conditions.ts';
import { AddressList, parseRange } from '../../../runtime/address-list.ts';

export interface Circumstances {
  /** Now, when left out. */
  time?: number;
  address?: string;
  /** The client, as X-Forwarded-For names it. `address`, when left out. */
  forwardedFor?: string;
  /** Every group's draw, from 0 to 1. */
  chance?: number;
  /** The plugins whose `matches()` says yes. All, when left out. */
  agreeing?: string[];
}

/** Nothing for a condition that the request decides. */
function testOf(condition: Condition): ((given: Circumstances) => boolean) | undefined {
  const { after, before, addresses, forwardedHop, draw, plugin } = condition;
  if (after !== undefined) return ({ time = Date.now() }) => time > after;
  if (before !== undefined) return ({ time = Date.now() }) => time < before;
  if (draw) return ({ chance = 0 }) => chance * draw.of >= draw.from && chance * draw.of < draw.to;
  if (plugin) return ({ agreeing }) => agreeing?.includes(plugin) ?? true;
  const list = addresses && new AddressList(addresses);
  return (
    list && (({ address = '', forwardedFor = address }) => list.has(forwardedHop ? forwardedFor : address))
  );
}

/** A copy whose conditions go by `current()`. The original may be serving requests. */
export function underCircumstances(config: Config, current: () => Circumstances): Config {
  const bound = (condition: Condition) => {
    const [copy, test] = [{ ...condition }, testOf(condition)];
    if (test) bindCondition(copy, () => test(current()));
    return copy;
  };
  const routes = config.routes.map((route) =>
    route.match?.all ? { ...route, match: { ...route.match, all: route.match.all.map(bound) } } : route,
  );
  return { ...config, routes };
}

/** The circumstances on both sides of every edge that some conditions have. */
export class Edges {
  readonly #times: Circumstances[];
  readonly #addresses: Circumstances[];
  readonly #chances: Circumstances[];

  constructor(all: readonly Condition[]) {
    const sorted = (numbers: number[]) => [...new Set(numbers)].sort((a, b) => a - b);
    const times = sorted(all.flatMap(({ after, before }) => after ?? before ?? []));
    const coming = times.filter((time) => time > Date.now());
    this.#times = [{}, ...coming.map((time) => ({ time: time + 1 }))];
    const addresses = new Set(all.flatMap(({ addresses = [] }) => addresses.flatMap(edgesOf)));
    this.#addresses = Array.from(addresses, (address) => ({ address }));
    const cuts = sorted([
      0,
      1,
      ...all.flatMap(({ draw }) => (draw ? [draw.from / draw.of, draw.to / draw.of] : [])),
    ]);
    this.#chances = cuts.slice(1).map((cut, index) => ({ chance: (cut + (cuts[index] ?? 0)) / 2 }));
  }

  /** For each kind of circumstance, those that meet the conditions. */
  meeting(all: readonly Condition[]): Circumstances[][] {
    const among = (
      choices: Circumstances[],
      isOfKind: (one: Condition) => unknown,
      otherwise: Circumstances[],
    ) => {
      const tests = all.filter(isOfKind).map(testOf);
      return tests.length > 0 ? choices.filter((one) => tests.every((test) => test?.(one))) : otherwise;
    };
    return [
      among(this.#times, (one) => (one.after ?? one.before) !== undefined, this.#times),
      among(this.#addresses, (one) => one.addresses && !one.forwardedHop, [{}]),
      among(
        this.#addresses.map(({ address }) => ({ forwardedFor: address })),
        (one) => one.forwardedHop,
        [{}],
      ),
      among(this.#chances, (one) => one.draw, this.#chances.length > 1 ? this.#chances : [{}]),
      [{ agreeing: [...new Set(all.flatMap(({ plugin }) => plugin ?? []))] }],
    ];
  }
}

/** A range's first address, and the first after it. */
function edgesOf(range: string): string[] {
  const [address, bits] = parseRange(range) ?? [];
  if (!address || bits === undefined) return [];
  const bytes = address.toByteArray();
  const free = BigInt(bytes.length * 8 - bits);
  const network = bytes.reduce((sum, byte) => (sum << 8n) + BigInt(byte), 0n) >> free;
  return [network << free, (network + 1n) << free].map((value) =>
    String(
      ipaddr.fromByteArray(
        bytes.map((_, at) => Number((value >> BigInt(8 * (bytes.length - 1 - at))) & 255n)),
      ),
    ),
  );
}

/** Such as ` from 10.0.0.0`. */
export function wordsFor({ time, address, forwardedFor, agreeing = [] }: Circumstances): string {
  return [
    address && ` from ${address}`,
    forwardedFor && ` forwarded for ${forwardedFor}`,
    time && ` after ${new Date(time - 1).toISOString()}`,
    agreeing.length > 0 && ` if ${agreeing.join(' and ')} matches`,
  ]
    .filter(Boolean)
    .join('');
}
