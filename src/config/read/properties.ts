import { parseKey } from '../key.ts';
import { MAX_DEPTH, MAX_KEY_LENGTH, MAX_VALUES } from '../limits.ts';
import { ConfigError, type Place } from '../problem.ts';
import type { Property } from '../property.ts';

const ESCAPES: Record<string, string> = { t: '\t', n: '\n', r: '\r', f: '\f' };

/** Reads Java's .properties format, into one list for each document (`#---` separates them). */
export function parseProperties(text: string, file: string): Property[][] {
  const documents: Property[][] = [];
  let current: Property[] = [];
  let count = 0;
  for (const { content, line } of logicalLines(text)) {
    const place = { file, line };
    if (/^[#!]---\s*$/.test(content)) {
      documents.push(current);
      current = [];
    } else if (!isBlankOrComment(content)) {
      if (++count > MAX_VALUES) fail(place, `the file holds more than ${MAX_VALUES} values`);
      current.push(toProperty(content, place));
    }
  }
  return [...documents, current].filter((properties) => properties.length > 0);
}

function* logicalLines(text: string): Generator<{ content: string; line: number }> {
  const lines = text.split('\n').map((line) => line.trimStart());
  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    let content = '';
    let part = lines[index] ?? '';
    const isComment = isBlankOrComment(part);
    while (!isComment && continues(part)) {
      content += part.slice(0, -1);
      part = lines[++index] ?? '';
    }
    yield { content: content + part, line };
  }
}

function isBlankOrComment(line: string): boolean {
  return /^([#!]|$)/.test(line);
}

/** True for an odd number of backslashes at the end. */
function continues(line: string): boolean {
  let count = 0;
  while (line[line.length - 1 - count] === '\\') count++;
  return count % 2 === 1;
}

function toProperty(content: string, place: Place): Property {
  const [head = '', rawKey = ''] =
    /^((?:\\.|[^\\=:\s])*)\s*[=:]?\s*/s.exec(content.slice(0, 8 * MAX_KEY_LENGTH)) ?? [];
  const key = unescape(rawKey, place);
  const path = parseKey(key);
  if (key.length > MAX_KEY_LENGTH) fail(place, `a key is longer than ${MAX_KEY_LENGTH} characters`);
  if (path.length > MAX_DEPTH) fail(place, `keys are nested more than ${MAX_DEPTH} deep`);
  const text = unescape(content.slice(head.length), place);
  return { key, path, value: text, text, place };
}

function unescape(text: string, place: Place): string {
  return text.replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, escape: string) => {
    if (escape === 'u') fail(place, 'expected four hex digits after \\u; write a backslash as \\\\');
    if (escape.length > 1) return String.fromCharCode(parseInt(escape.slice(1), 16));
    return ESCAPES[escape] ?? escape;
  });
}

function fail(place: Place, message: string): never {
  throw new ConfigError([{ place, message }]);
}
