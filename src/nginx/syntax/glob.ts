// The globs of libc, as nginx calls it: bytes, sorted, no `**` or braces, and dot files only by name.
import { encode } from './text.ts';

/** The names in a folder, which is '' or ends in `/`. Empty if there is no such folder. */
export type ListFolder = (folder: string) => Iterable<string>;

type Token = '*' | ((char: string) => boolean);

const TOKEN = /\[([!^]?)(\]?(?:\[:[a-z]+:\]|\\.|[^\]\\])*)\]|\\?./gs;
const MEMBER = /\[:([a-z]+):\]|\\?(.)(?:-\\?(.))?/gs;
const CLASSES = new Map([
  ['alnum', /[a-z\d]/i],
  ['alpha', /[a-z]/i],
  ['blank', /[ \t]/],
  ['digit', /\d/],
  ['graph', /[!-~]/],
  ['lower', /[a-z]/],
  ['print', /[ -~]/],
  ['punct', /[!-/:-@[-`{-~]/],
  ['space', /[ \t-\r]/],
  ['upper', /[A-Z]/],
  ['xdigit', /[a-f\d]/i],
]);

export function isGlob(path: string): boolean {
  return /[*?[]/.test(path);
}

export function escapeGlob(path: string): string {
  return path.replace(/[*?[\\]/g, '\\$&');
}

/** The paths that a relative pattern can mean, in nginx's order. The caller checks which are files. */
export function expandGlob(pattern: string, list: ListFolder): string[] {
  if (!isGlob(pattern)) return [pattern];
  let folders = [''];
  for (const segment of pattern.split('/')) {
    const matches = isGlob(segment) ? matcher(segment) : undefined;
    const namesIn = (folder: string) =>
      matches ? [...list(folder)].filter(matches) : [segment.replace(/\\(.)/gs, '$1')];
    folders = folders.flatMap((folder) => namesIn(folder).map((name) => `${folder}${name}/`));
  }
  return folders.map((folder) => folder.slice(0, -1)).sort((a, b) => (encode(a) < encode(b) ? -1 : 1));
}

function matcher(segment: string): (name: string) => boolean {
  const tokens = Array.from(encode(segment).matchAll(TOKEN), tokenOf);
  const showsHidden = /^\\?\./.test(segment);
  return (name) => (showsHidden || !name.startsWith('.')) && matchesTokens(tokens, encode(name));
}

function tokenOf([text, negated, members]: RegExpExecArray): Token {
  if (text === '*') return '*';
  if (text === '?') return () => true;
  if (members === undefined) return (char) => char === text.at(-1);
  const ranges = [...members.matchAll(MEMBER)];
  const holds = (char: string) =>
    ranges.some(([, name, from = '', to = from]) =>
      name ? CLASSES.get(name)?.test(char) : char >= from && char <= to,
    );
  return negated ? (char) => !holds(char) : holds;
}

/** Goes back only to the latest star, so that no pattern takes exponential time. */
function matchesTokens(tokens: Token[], name: string): boolean {
  let next = 0;
  let star: { next: number; at: number } | undefined;
  for (let at = 0; at < name.length;) {
    const token = tokens[next++];
    if (token === '*') star = { next, at };
    else if (token?.(name.charAt(at))) at++;
    else if (star) [next, at] = [star.next, ++star.at];
    else return false;
  }
  return tokens.slice(next).every((token) => token === '*');
}
