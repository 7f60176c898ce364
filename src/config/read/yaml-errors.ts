import type { ErrorCode, YAMLError } from 'yaml';
import { MAX_DEPTH } from '../limits.ts';
import { MAVEN_ADVICE } from './maven.ts';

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

/** What a line at fault may show, which says more than the parser's error does. */
const SIGNS: [RegExp, string][] = [
  [/(^ *|:)[\u00A0\u3000]/, 'a no-break or wide space stands where YAML needs a plain one'],
  [/^(<{7}|={7}|>{7})/, 'the file holds the marks of a merge conflict'],
  [/^```/, 'this line is a Markdown code fence; remove it'],
  [/^\s*\/[/*]/, 'a comment must start with #'],
  [/^ *\[[^\]]*\]:/, "a key in brackets must be in quotes, as in '[a.b]'"],
];

/** Says what is wrong, and the fix where it is plain. `line` is the text of the line at fault. */
export function explainYamlError({ code, message }: YAMLError, line: string): string {
  if (/^ *\t/.test(line) && code !== 'MISSING_CHAR') return TAB;
  const sign = SIGNS.find(([pattern]) => pattern.test(line));
  if (sign) return sign[1];
  if (/[[{,][^[{]{0,200}\$\{/.test(line) && code !== 'BAD_DQ_ESCAPE') {
    return 'inside [ ] or { }, a value with a ${placeholder} must be in quotes';
  }
  if (code === 'BAD_SCALAR_START' && /\s@[\w.-]+@/.test(line)) return MAVEN_ADVICE;
  if (/^Implicit map keys/.test(message)) return 'expected "key: value", with a space after the colon';
  if (code === 'MISSING_CHAR') return message.charAt(0).toLowerCase() + message.slice(1);
  return MESSAGES[code] ?? 'this is not valid YAML; check the indentation, quotes and brackets';
}
