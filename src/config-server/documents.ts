// Finds an application's files in a view, and puts their documents in Spring Boot's order.
import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { LRUCache } from 'lru-cache';
import { MAX_PROFILES } from '../config/limits.ts';
import { ConfigError, problemAt } from '../config/problem.ts';
import { selectByProfile } from '../config/profiles.ts';
import { PropertyIndex, splitCommas, type PropertySource } from '../config/property.ts';
import { parseSources } from '../config/read/sources.ts';
import type { File, Location } from './back-end.ts';
import { isProfile, type Query } from './query.ts';

/** The last wins. */
const EXTENSIONS = ['.yaml', '.yml', '.properties'];
const SHARED_NAME = 'application';

/** Keyed by name and content, and measured in bytes of the files. */
const parsed = new LRUCache<string, PropertySource[]>({ maxSize: 4 * 1024 * 1024 });

/** The documents that apply, the winner first. */
export async function findDocuments(locations: Location[], query: Query): Promise<PropertySource[]> {
  const names = [...new Set([SHARED_NAME, ...query.applications])];
  const plain = await readFiles(locations, names);
  const profiles = expandProfiles(query.profiles, plain.toReversed().flat());
  const files = [...plain];
  for (const profile of profiles) {
    files.push(
      ...(await readFiles(
        locations,
        names.map((name) => `${name}-${profile}`),
      )),
    );
  }
  // One file can be found twice: application-dev.yml, for an application called application-dev.
  const byName = new Map(files.map((documents) => [documents[0]?.name, documents]));
  return selectByProfile([...byName.values()].reverse().flat(), profiles);
}

/** The documents of each file that exists, the winning file last. */
async function readFiles(locations: Location[], stems: string[]): Promise<PropertySource[][]> {
  const names = stems.flatMap((stem) => EXTENSIONS.map((extension) => stem + extension));
  const reads = locations.map(async ({ tree, folder }) => {
    const listed = new Set(await tree.list(folder));
    const present = names.filter((name) => listed.has(name) || name.includes('/'));
    return Promise.all(present.map((name) => tree.read(posix.join(folder, name))));
  });
  return (await Promise.all(reads)).flat().flatMap((file) => (file ? [documentsOf(file)] : []));
}

function documentsOf({ name, bytes }: File): PropertySource[] {
  const key = `${name} ${createHash('sha256').update(bytes).digest('base64')}`;
  const known = parsed.get(key);
  if (known) return known;

  const sources = parseSources(bytes, name).filter(({ properties }) => properties.length > 0);
  const flawed = sources.flatMap(({ properties }) => properties).find(({ flaw }) => flaw);
  if (flawed?.flaw) throw new ConfigError([problemAt(flawed, flawed.flaw)]);
  const documents = sources.map((source, index) =>
    sources.length > 1 ? { ...source, name: `${name} (document #${sources.length - 1 - index})` } : source,
  );
  parsed.set(key, documents, { size: key.length + bytes.length });
  return documents;
}

/**
 * Adds the profiles that the files include, and the members of groups. For `default` Spring's server adds
 * none: its client does that itself, and asks again.
 */
function expandProfiles(asked: string[], plain: PropertySource[]): string[] {
  if (asked[0]?.toLowerCase() === 'default') return [...new Set(asked)];
  const index = new PropertyIndex(selectByProfile(plain, []));
  const named = (key: string) => splitCommas(index.text(`spring.profiles.${key}`) ?? '').filter(isProfile);
  const profiles = new Set<string>();
  const add = (profile: string) => {
    if (profiles.has(profile)) return;
    if (profiles.add(profile).size > MAX_PROFILES) {
      throw new ConfigError([{ message: `more than ${MAX_PROFILES} profiles are active` }]);
    }
    named(`group.${profile}`).forEach(add);
  };
  [...asked, ...named('include')].forEach(add);
  return [...profiles];
}
