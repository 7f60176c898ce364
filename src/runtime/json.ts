/** Finds each string and number in JSON's text, for those who must keep a number's digits. */
export const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Undefined for a text that is not JSON. `JSON.parse` would throw an error that quotes it, and it may be secret. */
export function parseQuietly(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
