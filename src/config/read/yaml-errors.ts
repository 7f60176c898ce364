import type { ErrorCode, YAMLError } from 'yaml';
import { MAX_DEPTH } from '../limits.ts';

export const UNQUOTED_STAR =
  "a value that starts with * is read as a YAML alias; put it in quotes, as in '*'";
export const TOO_DEEP = `keys are nested more than ${MAX_DEPTH} deep`;

const TAB = 'a tab is used to indent; YAML needs spaces';
const NOT_A_KEY =
  'expected "key: value", lined up with its neighbours; put a value that holds ": " in quotes';

// The parser's own messages may quote the text, which may be a secret.
const MESSAGES: Partial<Record<ErrorCode, string>> = {
  BAD_ALIAS: UNQUOTED_STAR,
  BAD_DQ_ESCAPE: 'unknown escape in double quotes; write a backslash as \\\\, or use single quotes',
  BAD_INDENT: 'the indentation does not line up, or a [ or { above is not closed',
  BAD_SCALAR_START: 'a value that starts with @, `, % or a comma must be in quotes',
  BLOCK_AS_IMPLICIT_KEY: NOT_A_KEY,
  BLOCK_IN_FLOW: 'expected a comma between the entries of [ ] or { }',
  MULTILINE_IMPLICIT_KEY: NOT_A_KEY,
  RESOURCE_EXHAUSTION: TOO_DEEP,
  TAB_AS_INDENT: TAB,
  TAG_RESOLVE_FAILED: 'a value that starts with ! is read as a YAML tag; put it in quotes',
};

/** Says what is wrong, and the fix where it is plain. `line` is the text of the line at fault. */
export function explainYamlError({ code, message }: YAMLError, line: string): string {
  if (/^ *\t/.test(line) && code !== 'MISSING_CHAR') return TAB;
  if (/^ *[\u00A0\u3000]/.test(line)) return 'a no-break or wide space is used to indent; use plain spaces';
  if (/^(<{7}|={7}|>{7})/.test(line)) return 'the file holds the marks of a merge conflict';
  if (/[[{,][^[{]{0,200}\$\{/.test(line) && code !== 'BAD_DQ_ESCAPE') {
    return 'inside [ ] or { }, a value with a ${placeholder} must be in quotes';
  }
  if (/^Implicit map keys/.test(message)) return 'expected "key: value", with a space after the colon';
  if (code === 'MISSING_CHAR') return message.charAt(0).toLowerCase() + message.slice(1);
  return MESSAGES[code] ?? 'this is not valid YAML; check the indentation, quotes and brackets';
}
