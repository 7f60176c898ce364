import type { Metric, Sample } from './prometheus.ts';

/** For each metric. Further sets of labels are counted together, under `overflow="true"`. */
const MAX_SERIES = 1000;
const MAX_METRICS = 1000;
const MAX_LABEL_LENGTH = 200;
const SECONDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

export type Labels = Readonly<Record<string, string | number>>;

/** Takes an amount, labels, or labels and then an amount. */
type Change = (...args: [by?: number] | [labels: Labels, by?: number]) => void;
type Assign = (...args: [value: number] | [labels: Labels, value: number]) => void;

/** Shown at `/actuator/prometheus` under the names given, summed over workers. */
export interface Metrics {
  counter(name: string, help: string): { inc: Change };
  gauge(name: string, help: string): { set: Assign; inc: Change; dec: Change };
  /** `buckets` are upper bounds. The default suits seconds. */
  histogram(name: string, help: string, buckets?: readonly number[]): { observe: Assign };
}

interface Series {
  labels: Labels | undefined;
  /** Of a histogram: the sum. */
  value: number;
  /** Of a histogram: not cumulative, and with one more for the rest. */
  counts: number[];
}

/** The metrics of a process's plugins. One lasts while any plugin has it, and so outlasts an edit. */
export class PluginMetrics {
  readonly #families = new Map<string, Family>();

  /** What it gives is forgotten when `signal` aborts, unless another plugin has it too. */
  lend(signal: AbortSignal, isBuiltIn: boolean): Metrics {
    signal.addEventListener('abort', () => {
      for (const [name, { owners }] of this.#families) {
        if (owners.delete(signal) && owners.size === 0) this.#families.delete(name);
      }
    });
    const obtain = (type: Metric['type'], name: string, help: string, bounds: readonly number[] = []) => {
      if (!/^[a-z_]\w*$/i.test(name))
        throw new TypeError(`A metric's name has letters, digits and _, unlike "${name}"`);
      if (!isBuiltIn && /^(gatewright|process)_/.test(name))
        throw new TypeError(`The name ${name} starts as the gateway's own metrics do`);
      const family = this.#families.get(name) ?? new Family(type, name, help, bounds);
      if (family.type !== type || String(family.bounds) !== String(bounds)) {
        throw new TypeError(
          `The metric ${name} is in use with another type or other buckets; choose another name`,
        );
      }
      if (this.#families.size >= MAX_METRICS && family.owners.size === 0)
        throw new RangeError(`Plugins may have ${MAX_METRICS} metrics`);
      if (!signal.aborted) this.#families.set(name, family);
      family.owners.add(signal);
      return family;
    };
    return {
      counter(name, help) {
        const family = obtain('counter', name, help);
        return { inc: family.changer((series, by) => (series.value += Math.max(by, 0))) };
      },
      gauge(name, help) {
        const family = obtain('gauge', name, help);
        return {
          set: family.changer((series, value) => (series.value = value)),
          inc: family.changer((series, by) => (series.value += by)),
          dec: family.changer((series, by) => (series.value -= by)),
        };
      },
      histogram(name, help, buckets = SECONDS) {
        const family = obtain(
          'histogram',
          name,
          help,
          buckets.toSorted((a, b) => a - b),
        );
        const observe = family.changer((series, value) => {
          series.value += value;
          (series.counts[family.bounds.findLastIndex((bound) => bound < value) + 1] as number)++;
        });
        return { observe };
      },
    };
  }

  report(): Metric[] {
    return Array.from(this.#families.values(), (family) => family.report());
  }
}

/** Leads by a label's name, then its value, and so on, to a series. */
class Branch extends Map<string, Branch> {
  series: Series | undefined;

  grow(key: string): Branch {
    return this.get(key) ?? (this.set(key, new Branch()).get(key) as Branch);
  }
}

/** One metric, with a series for each set of labels. */
class Family {
  readonly type: Metric['type'];
  readonly bounds: readonly number[];
  readonly owners = new Set<AbortSignal>();
  readonly #name: string;
  readonly #help: string;
  readonly #series = new Map<string, Series>();
  /** Finds the labels that began a series again, without the work of making their key. */
  readonly #shortcuts = new Branch();

  constructor(type: Metric['type'], name: string, help: string, bounds: readonly number[]) {
    this.type = type;
    this.bounds = bounds;
    this.#name = name;
    this.#help = String(help ?? name)
      .replaceAll('\\', '\\\\')
      .replaceAll('\n', '\\n');
  }

  /** An amount that is no finite number is left out, as it would spoil the series for good. */
  changer(change: (series: Series, amount: number) => void): Change {
    return (first?: number | Labels, second: number = 1) => {
      const amount = typeof first === 'number' ? first : second;
      if (Number.isFinite(amount))
        change(this.#seriesOf(typeof first === 'object' ? first : undefined), amount);
    };
  }

  report(): Metric {
    const all = this.#series.size > 0 ? [...this.#series.values()] : [this.#create(undefined)];
    return {
      name: this.#name,
      type: this.type,
      help: this.#help,
      samples: all.flatMap((one) => this.#samples(one)),
    };
  }

  #samples({ labels, value, counts }: Series): Sample[] {
    if (this.type !== 'histogram') return [[value, labels]];
    let count = 0;
    const buckets = counts.map((own, index): Sample => [
      (count += own),
      { ...labels, le: this.bounds[index] ?? '+Inf' },
      '_bucket',
    ]);
    return [...buckets, [value, labels, '_sum'], [count, labels, '_count']];
  }

  #seriesOf(given: Labels | undefined): Series {
    let branch: Branch | undefined = this.#shortcuts;
    for (const name of Object.keys(given ?? {})) branch = branch?.get(name)?.get(String(given?.[name]));
    return branch?.series ?? this.#findOrAdd(given);
  }

  #findOrAdd(given: Labels | undefined): Series {
    const names = given ? Object.keys(given).sort() : [];
    const valueOf = (name: string) => String(given?.[name]).slice(0, MAX_LABEL_LENGTH);
    let key = '';
    for (const name of names) {
      const value = valueOf(name);
      // With the lengths, no two sets of labels have one key.
      key += `${name.length}:${name}${value.length}:${value}`;
    }
    const known = this.#series.get(key);
    if (known) return known;
    const pairs = names.map((name) => [name, valueOf(name)] as const);
    const wrong = names.find((name) => !/^[a-z_]\w*$/i.test(name));
    if (wrong !== undefined)
      throw new TypeError(`A label's name has letters, digits and _, unlike "${wrong}"`);
    const isOver = this.#series.size >= MAX_SERIES;
    const series =
      (isOver && this.#series.get('overflow')) ||
      this.#create(isOver ? { overflow: 'true' } : key ? Object.fromEntries(pairs) : undefined);
    this.#series.set(isOver ? 'overflow' : key, series);
    if (isOver) return series;
    let branch = this.#shortcuts;
    for (const name of Object.keys(given ?? {})) branch = branch.grow(name).grow(valueOf(name));
    return (branch.series = series);
  }

  #create(labels: Labels | undefined): Series {
    return { labels, value: 0, counts: new Array<number>(this.bounds.length + 1).fill(0) };
  }
}
