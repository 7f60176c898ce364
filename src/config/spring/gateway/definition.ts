// One predicate or filter, in either syntax, and the kinds of value that its arguments have.
import { STATUS_CODES } from 'node:http';
import { messageOf } from '../../../runtime/errors.ts';
import { JavaRegex } from '../../../runtime/java-regex.ts';
import { relax } from '../../key.ts';
import { parseFlag, type Property, splitCommas } from '../../property.ts';
import type { KeyNode } from './node.ts';

/** Says why a predicate or filter cannot run as it is written. A plugin can then take its place. */
export class CannotRun extends Error {}

export class Definition {
  name: string;
  readonly origin: Property;
  readonly properties: Property[];
  /** A positional argument's key is `_genkey_0`, `_genkey_1` and so on, as in Spring. */
  readonly args: [path: string[], value: string][];
  #order: string[] = [];

  /** `evaluate` gets each argument's text. */
  constructor(node: KeyNode, evaluate = (text: string) => text) {
    const shortcut = node.value()?.text;
    const [name = '', values = ''] = shortcut ? shortcut.split(/=(.*)/s) : [node.text('name')];
    const named = node.at('args')?.leaves() ?? [];
    this.name = name.trim();
    this.properties = [node.value() ?? [], named.map(([, property]) => property)].flat();
    this.origin = this.properties.find(({ indirect }) => indirect) ?? node.origin;
    this.args = shortcut
      ? splitCommas(values).map((value, index) => [[`_genkey_${index}`], evaluate(value)])
      : named.filter(([path]) => path.length > 0).map(([path, { text }]) => [path, evaluate(text)]);
  }

  /** Names the positions of the shortcut, and gives the values of those arguments. */
  take(...order: string[]): (string | undefined)[] {
    this.#order = order;
    return order.map((name) => this.get(name));
  }

  /** The same, where each must be there. */
  need<const Names extends string[]>(...order: Names): { [Index in keyof Names]: string } {
    const values = this.take(...order).map((value, index) => value ?? cannot(`it has no ${order[index]}`));
    return values as { [Index in keyof Names]: string };
  }

  /** A list's items are joined with commas. */
  get(name: string): string | undefined {
    const keys = [relax(name), `genkey${this.#order.indexOf(name)}`];
    const values = this.args
      .filter(([path]) => keys.includes(relax(path.join('.').replace(/\.\d+$/, ''))))
      .map(([, value]) => value);
    return values.length > 0 ? values.join(',') : undefined;
  }

  /** As `get`, for an argument that is used as text. */
  plain(name: string): string | undefined {
    const value = this.get(name)?.trim();
    return value?.startsWith('#{')
      ? cannot(`its ${name} is SpEL, which is not evaluated`)
      : value || undefined;
  }

  /** Every value, whatever its key, but for the `others`. */
  all(...others: string[]): string[] {
    const values = this.args
      .filter(([[key = '']]) => !others.some((other) => relax(other) === relax(key)))
      // A comma inside braces belongs to a regular expression.
      .flatMap(([, value]) => value.split(/,(?![^{]*\})/).map((item) => item.trim()))
      .filter(Boolean);
    return values.length > 0 ? values : cannot('it has no arguments');
  }

  /** The same, where a last `true` or `false` is the flag `name`. */
  allWithFlag(name: string, ...others: string[]): [string[], boolean | undefined] {
    const values = this.all(name, ...others);
    const last = /^(true|false)$/i.test(values.at(-1) ?? '') ? values.pop() : this.get(name);
    return [values, parseFlag(last ?? '')];
  }
}

export function cannot(reason: string): never {
  throw new CannotRun(reason);
}

export function regexOf(source: string): JavaRegex {
  try {
    return new JavaRegex(source);
  } catch (error) {
    return cannot(`its regular expression cannot be used: ${messageOf(error)}`);
  }
}

/** Java's replacement text in the short spelling, where `${name}` would be a placeholder. */
export function replacementOf(text: string, source: string): string {
  const regex = regexOf(source);
  return text
    .replaceAll('$\\', '$')
    .replace(/\\(.)|\$(?:\{(\w+)\}|(\d))?/gs, (_, ...found: (string | undefined)[]) => {
      const [escaped, name, number] = found;
      if (escaped) return escaped === '$' ? '$$' : escaped;
      if (!regex.hasGroup(name ?? number ?? '')) cannot('its replacement has a $ that names no group');
      return name ? `$<${name}>` : `$${number}`;
    });
}

/** Spring's names that are not Node's reason phrases. */
const OTHER_NAMES: Record<string, number> = { movedtemporarily: 302, requestentitytoolarge: 413 };

export function statusOf(text: string): number {
  const name = relax(text.trim());
  const code = Object.keys(STATUS_CODES).find(
    (one) => relax(STATUS_CODES[one] ?? '').replace(/\W/g, '') === name,
  );
  const status = Number(/^\d{3}$/.test(name) ? name : (code ?? OTHER_NAMES[name]));
  return status >= 100 && status <= 599 ? status : cannot('it names a status that is not known');
}

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Spring Boot's durations: `500`, `2s` or `PT1M30S`. Gives nothing for any other text. */
export function millisOf(text = ''): number | undefined {
  if (/^-?\d+$/.test(text)) return Number(text);
  if (!/^(?:-?\d+(?:ms|[smhd])|P(?:\d+D)?T?(?:[\d.]+[HMS])*)$/i.test(text)) return undefined;
  const parts = [...text.toLowerCase().matchAll(/(-?[\d.]+)(ms|[smhd])/g)];
  return parts.reduce((sum, [, amount, unit = '']) => sum + Number(amount) * (UNITS[unit] ?? 0), 0);
}
