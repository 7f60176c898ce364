import { basename, isAbsolute } from 'node:path';
import type { LoadedConfig } from '../../config/load.ts';
import { formatPlace } from '../../config/problem.ts';
import type { KeyVerdict } from '../../config/verdicts.ts';

const HEADINGS: Record<KeyVerdict['verdict'] | 'referenced', string> = {
  honoured: 'Honoured',
  referenced: 'Read by a placeholder',
  ignored: 'Not for a gateway, and ignored',
  'no-meaning': 'No meaning here',
  unknown: 'Unknown',
  unsupported: 'Not supported',
};

/** One long key must not push every note off the screen. */
const MAX_KEY_COLUMN = 56;

/** What became of each key, by verdict. It shows no value, as any may be a secret. */
export function keyReport({ verdicts, profiles }: LoadedConfig): string {
  const sections = Object.entries(HEADINGS).flatMap(([kind, heading]) => {
    const rows = verdicts.filter((verdict) => kindOf(verdict) === kind).map(toRow);
    return rows.length > 0 ? [`${heading} (${rows.length})\n${table(rows)}\n`] : [];
  });
  return [`Profiles: ${profiles.join(', ')}\n`, ...sections].join('\n');
}

function kindOf({ verdict, isReferenced }: KeyVerdict): keyof typeof HEADINGS {
  return verdict === 'ignored' && isReferenced ? 'referenced' : verdict;
}

interface Row {
  place: string;
  key: string;
  remark: string;
}

function toRow({ place, key, shortKey, note = '', isSecurity }: KeyVerdict): Row {
  const remark = shortKey && shortKey !== key ? `as ${shortKey}` : note;
  return {
    place: formatPlace({ ...place, file: shortName(place.file) }),
    key,
    remark: isSecurity ? `SECURITY: ${remark}` : remark,
  };
}

/** A config server's files are named by URLs, and its application.yml must not pass for the local one. */
function shortName(file: string): string {
  return isAbsolute(file) || !file.includes('/') ? basename(file) : `remote/${basename(file)}`;
}

function table(rows: Row[]): string {
  const widthOf = (column: keyof Row) => rows.reduce((width, row) => Math.max(width, row[column].length), 0);
  const [places, keys] = [widthOf('place'), Math.min(widthOf('key'), MAX_KEY_COLUMN)];
  return rows
    .map(({ place, key, remark }) => `  ${place.padEnd(places)}  ${key.padEnd(keys)}  ${remark}`.trimEnd())
    .join('\n');
}
