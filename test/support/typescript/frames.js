// Makes stack traces name the source files, not the bundle. Node would decode a whole source map in each
// process for that. A table with one place for each line is ready to use, though its columns are the lines' starts.
import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { resolve } from 'node:path';
import { CACHE } from './cache.js';

/** It stands in src/, where the gateway expects the stack of its own code to point. */
export const BUNDLE_URL = new URL('../../../src/index.ts?bundle', import.meta.url).href;
const FRAME = /file:[^\s(]+\/src\/index\.ts\?bundle:(\d+):\d+/g;

/** JSON with the source `files`, and three numbers for each line of `code`: its file, line and column. */
export function lineTable(code, map) {
  const payload = JSON.parse(map);
  const sourceMap = new SourceMap(payload);
  const numbers = new Map(payload.sources.map((file, index) => [file, index]));
  const places = code.split('\n').flatMap((text, line) => {
    const entry = sourceMap.findEntry(line, text.search(/\S|$/));
    const isMapped = entry.generatedLine === line && entry.originalSource?.endsWith('.ts');
    return isMapped
      ? [numbers.get(entry.originalSource), entry.originalLine + 1, entry.originalColumn + 1]
      : [0, 0, 0];
  });
  return JSON.stringify({ files: payload.sources.map((file) => resolve(CACHE, file)), places });
}

export function mapFrames(tableFile) {
  const format = Error.prepareStackTrace;
  let table;
  function placeOf(frame, at) {
    try {
      table ??= JSON.parse(readFileSync(tableFile, 'utf8'));
    } catch {
      // Some tests leave a process no file descriptor.
      return frame;
    }
    const [file, line, column] = table.places.slice((at - 1) * 3, at * 3);
    return line ? `${table.files[file]}:${line}:${column}` : frame;
  }
  Error.prepareStackTrace = (error, frames) => format(error, frames).replace(FRAME, placeOf);
}
