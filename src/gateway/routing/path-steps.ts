// A `rewrite` that is a list of steps.
import type { PathStep } from '../../config/sections/route-rules.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { JavaRegex } from '../../runtime/java-regex.ts';
import { type SplitPath, variableReader } from './ant-pattern.ts';

export type Variables = Record<string, string>;

const NAME = /\{([\w-]+|\*\*)\}/g;

/** Returns what gives the decoded variables of a path that matches `pattern`. `**` is the rest, with its slash. */
export function variablesReader(pattern: string): (path: SplitPath) => Variables {
  const parts = pattern.split('/').filter(Boolean);
  const rest = parts.indexOf('**');
  const readers = parts
    .slice(0, rest < 0 ? undefined : rest)
    .map((part) => (part.includes('{') ? variableReader(part) : () => []));
  return ({ segments, endsWithSlash }) => {
    const tail = segments.slice(readers.length).map((segment) => `/${segment}`);
    return Object.fromEntries<string>([
      ...readers.flatMap((read, index) => read(segments[index] ?? '')),
      ['**', tail.join('') + (endsWithSlash ? '/' : '')],
    ]);
  };
}

/** A name that is no variable stays as it is. */
export function fill(
  template: string,
  variables: Variables,
  encode: (value: string, name: string) => string,
): string {
  return template.replace(NAME, (whole, name: string) =>
    Object.hasOwn(variables, name) ? encode(variables[name] ?? '', name) : whole,
  );
}

/** Returns what takes an encoded path through the steps. `matched` is the path that the route took, and `more` has the host's variables. */
export function pathRewriter(steps: readonly PathStep[], pattern: string) {
  const read = variablesReader(pattern);
  const edits = steps.map(({ strip, prefix, set, replace, with: replacement = '' }) => {
    if (strip !== undefined) return (path: string) => stripSegments(path, strip);
    if (replace !== undefined) {
      const regex = new JavaRegex(replace);
      return (path: string) => replaceIn(path, regex, replacement);
    }
    const template = set ?? prefix ?? '';
    return (path: string, matched: SplitPath, more?: Variables) => {
      const start = template.includes('{')
        ? fill(template, { ...more, ...read(matched) }, encodeVariable)
        : template;
      return set === undefined ? start + path : start;
    };
  });
  return (path: string, matched: SplitPath, more?: Variables): string =>
    edits
      .reduce((current, edit) => edit(current, matched, more) || '/', path)
      .replace(/[^!-~\x80-\xff]+|\?/g, encodeURIComponent);
}

/** A pattern for all that the steps make of the paths that match `pattern`. */
export function patternAfter(steps: readonly PathStep[], pattern: string): string {
  return steps.reduce((current, { strip, prefix, set, replace, with: replacement = '' }) => {
    if (strip !== undefined) {
      const isOpen = current.split('/').filter(Boolean).slice(0, strip).includes('**');
      return isOpen ? '/**' : stripSegments(current, strip);
    }
    if (replace === undefined) {
      const start = (set ?? prefix ?? '').replace(/\/?\{\*\*\}.*/s, '/**').replace(NAME, '*');
      return set === undefined ? start + current : start;
    }
    // Only the whole segments before the first unknown part can be known.
    const [regex, sample] = [new JavaRegex(replace), current.replace(/[?{].*/s, '*')];
    const unmatched = sample.includes('*') ? '/*' : sample;
    const made = regex.isFoundIn(sample) ? regex.replaceAll(sample, replacement) : unmatched;
    return made.replace(/[^/]*[*{].*/s, '**');
  }, pattern);
}

function replaceIn(path: string, regex: JavaRegex, replacement: string): string {
  try {
    return regex.replaceAll(path, replacement);
  } catch (error) {
    throw error instanceof RangeError ? new HttpError(414, error.message) : error;
  }
}

function stripSegments(path: string, count: number): string {
  const kept = path.split('/').filter(Boolean).slice(count);
  return `/${kept.join('/')}${kept.length > 0 && path.endsWith('/') ? '/' : ''}`;
}

export function encodeVariable(value: string, name: string): string {
  const encode = (text: string) => text.replace(/[^\w.~!$&'()*+,=:@-]+/g, encodeURIComponent);
  return name === '**' ? value.split('/').map(encode).join('/') : encode(value);
}
