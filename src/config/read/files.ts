import { createReadStream } from 'node:fs';
import { join, parse } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { codeOf, messageOf } from '../../runtime/errors.ts';
import { MAX_FILE_BYTES } from '../limits.ts';
import { ConfigError } from '../problem.ts';
import { activeProfiles, rankByProfile, selectByProfile, type ProfileOptions } from '../profiles.ts';
import type { PropertySource } from '../property.ts';
import { parseSources } from './sources.ts';

/** In Spring's order of precedence. */
const EXTENSIONS = ['.properties', '.yml', '.yaml', '.json'];
const SPRING_NAMES = ['application', 'bootstrap'];

const READ_FAILURES: Record<string, string> = {
  ENOENT: 'there is no such file; name one with --config, or write one with `gatewright init`',
  EISDIR: 'this is a folder; expected a YAML, .properties or JSON file',
  EACCES: 'no permission to read the file',
};

export interface LocalSources {
  /** Every document that was read, whether it applies or not. */
  documents: PropertySource[];
  /** The documents that apply under `profiles`. */
  sources: PropertySource[];
  profiles: string[];
  /** Every file that was read, or would be if it existed. */
  files: string[];
  /** Those that are there and hold no key. */
  emptyFiles: string[];
}

/** Reads `file`, an absolute path, and the files beside it that Spring would read with it. */
export async function readSources(file: string, options: ProfileOptions): Promise<LocalSources> {
  const { dir, name, ext } = parse(file);
  const isSpringName = SPRING_NAMES.includes(name) && EXTENSIONS.includes(ext);
  const spellings = (base: string) => EXTENSIONS.map((extension) => join(dir, base + extension));
  const families = isSpringName ? SPRING_NAMES : [name];

  const emptyFiles = new Set<string>();
  const readAll = async (files: string[]) => {
    const found = await Promise.all(files.map((one) => readOne(one, one === file)));
    for (const [index, one] of files.entries()) if (found[index]?.length === 0) emptyFiles.add(one);
    return found.flatMap((sources) => sources ?? []);
  };

  const plainFiles = isSpringName ? families.map(spellings) : [[file]];
  const plain = await Promise.all(plainFiles.map(readAll));
  const readProfiles = async (profiles: string[]) => {
    const profileFiles = families.map((family) =>
      profiles.toReversed().flatMap((profile) => spellings(`${family}-${profile}`)),
    );
    const specific = await Promise.all(profileFiles.map(readAll));
    // A profile file may include further profiles, which have files of their own.
    const more = activeProfiles(plain.flat(), options, specific.flat()).filter(
      (one) => !profiles.includes(one),
    );
    return { profiles, profileFiles, specific, more };
  };
  let read = await readProfiles(activeProfiles(plain.flat(), options));
  while (read.more.length > 0) read = await readProfiles([...read.profiles, ...read.more]);
  const { profiles, profileFiles, specific } = read;

  const rank = (source: PropertySource) =>
    Math.max(
      rankByProfile(source, profiles),
      profiles.findLastIndex((profile) =>
        families.some((family) => parse(source.name).name === `${family}-${profile}`),
      ),
    );
  const documents = specific.flatMap((sources, family) =>
    sources.concat(plain[family] ?? []).sort((a, b) => rank(b) - rank(a)),
  );
  // Spring's projects start with an empty application.properties, and many keep it beside their YAML.
  if (emptyFiles.size > 0 && (!isSpringName || documents.length === 0)) refuseEmpty([...emptyFiles]);
  return {
    emptyFiles: [...emptyFiles],
    documents,
    sources: selectByProfile(documents, profiles),
    profiles,
    files: [...new Set([file, ...plainFiles.flat(), ...profileFiles.flat()])],
  };
}

/** A file that is being rewritten is empty for a moment, and that must not drop its routes. */
export function refuseEmpty(files: string[]): void {
  const message = 'the file is empty, or holds only comments; expected at least one key';
  if (files.length > 0) throw new ConfigError(files.map((file) => ({ place: { file, line: 0 }, message })));
}

async function readOne(file: string, isRequired: boolean): Promise<PropertySource[] | undefined> {
  const place = { file, line: 0 };
  let bytes: Buffer;
  try {
    // One byte past the limit is enough to know that a file is too large.
    bytes = await buffer(createReadStream(file, { end: MAX_FILE_BYTES }));
  } catch (error) {
    const code = codeOf(error) ?? '';
    if (code === 'ENOENT' && !isRequired) return undefined;
    throw new ConfigError([{ place, message: READ_FAILURES[code] ?? messageOf(error) }]);
  }
  return parseSources(bytes, file);
}
