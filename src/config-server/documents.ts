// Finds an application's files in a view, and puts their documents in Spring Boot's order.
import { posix } from 'node:path';
import { MAX_PROFILES } from '../config/limits.ts';
import { ConfigError, problemAt } from '../config/problem.ts';
import { selectByProfile } from '../config/profiles.ts';
import { PropertyIndex, splitCommas, type Property, type PropertySource } from '../config/property.ts';
import type { Location } from './back-end.ts';
import { documentsOf } from './parse.ts';
import { isProfile, type Query } from './query.ts';

/** The last wins. */
const EXTENSIONS = ['.yaml', '.yml', '.properties'];
const SHARED_NAME = 'application';
const MAX_IMPORTS = 256;
/** Such as `vault:` or `file:`, which lead out of the repository, or a placeholder. */
const FOREIGN_IMPORT = /^[a-z][\w+.-]*:|\$\{/i;

/** Files to look for: each stem with each extension, in each location. The last of each list wins. */
interface Search {
  locations: Location[];
  stems: string[];
  extensions: string[];
}

/** A document, with the folder that its imports start from. */
type Document = PropertySource & Location;

/** The documents that apply, the winner first. */
export async function findDocuments(locations: Location[], query: Query): Promise<PropertySource[]> {
  const stems = [...new Set([SHARED_NAME, ...query.applications])];
  const search = { locations, stems, extensions: EXTENSIONS };
  const profiles = await expandProfiles(query.profiles, () => new Reading(search, []).all());
  return new Reading(search, profiles).all();
}

/** One pass over the files, for one list of profiles. It takes each file once. Lists have the winner first. */
class Reading {
  readonly #search: Search;
  readonly #profiles: string[];
  readonly #seen = new Set<string>();
  #imports = 0;

  constructor(search: Search, profiles: string[]) {
    this.#search = search;
    this.#profiles = profiles;
  }

  async all(): Promise<Document[]> {
    const plain = await this.#read(this.#search);
    const forProfiles = await this.#readForProfiles(this.#search);
    const raised: Document[] = [];
    const lower = await this.#withImports(plain, raised);
    return [...raised, ...(await this.#withImports(forProfiles)), ...lower];
  }

  /**
   * Puts what each document imports above it. For the files that Boot reaches before it knows the profiles,
   * the imports' profile files go one level higher, into `raised`.
   */
  async #withImports(documents: Document[], raised?: Document[]): Promise<Document[]> {
    const result: Document[] = [];
    for (const document of documents) {
      const fromBelow: Document[] = [];
      const imported: Document[] = [];
      for (const property of new PropertyIndex([document]).all('spring.config.import').toReversed()) {
        for (const written of splitCommas(property.text).reverse()) {
          const search = await this.#locate(written, document, property);
          if (!search) continue;
          const plain = await this.#read(search);
          (raised ?? imported).push(...(await this.#withImports(await this.#readForProfiles(search))));
          imported.push(...(await this.#withImports(plain, raised && fromBelow)));
        }
      }
      result.push(...fromBelow, ...imported, document);
    }
    return result;
  }

  /** Where an import leads. Undefined if there is nothing to read. */
  async #locate(
    written: string,
    { tree, folder }: Location,
    property: Property,
  ): Promise<Search | undefined> {
    const refusal = (message: string) => new ConfigError([problemAt(property, message)]);
    const target = written.replace(/^optional:/, '');
    if (FOREIGN_IMPORT.test(target)) return undefined;
    if (++this.#imports > MAX_IMPORTS) throw refusal(`there are more than ${MAX_IMPORTS} imports`);

    const path = posix.join(folder, target);
    const isFolder = target.endsWith('/');
    const { dir, name, ext } = posix.parse(path);
    if (!isFolder && !EXTENSIONS.includes(ext)) {
      throw refusal(
        `expected a .yml, .yaml or .properties file, or a folder that ends in /, but found ${target}`,
      );
    }
    const exists = !posix.isAbsolute(target) && (await (isFolder ? tree.list(path) : tree.read(path)));
    if (!exists && target === written) {
      throw refusal(`the repository has no ${target}; write optional:${target} if it may be missing`);
    }
    if (posix.isAbsolute(target)) return undefined;
    return isFolder
      ? { ...this.#search, locations: [{ tree, folder: path }] }
      : { locations: [{ tree, folder: dir }], stems: [name], extensions: [ext] };
  }

  async #readForProfiles(search: Search): Promise<Document[]> {
    const documents: Document[] = [];
    for (const profile of this.#profiles) {
      const stems = search.stems.map((stem) => `${stem}-${profile}`);
      documents.unshift(...(await this.#read({ ...search, stems })));
    }
    return documents;
  }

  async #read({ locations, stems, extensions }: Search): Promise<Document[]> {
    const names = stems.flatMap((stem) => extensions.map((extension) => stem + extension));
    const reads = locations.map(async ({ tree, folder }) => {
      const listed = new Set(await tree.list(folder));
      const present = names.filter((name) => listed.has(name) || name.includes('/'));
      const paths = present.map((name) => posix.join(folder, name));
      return Promise.all(paths.map(async (path) => ({ tree, path, file: await tree.read(path) })));
    });
    const files = (await Promise.all(reads)).flat().reverse();
    return files.flatMap(({ tree, path, file }) => {
      if (!file || this.#seen.has(file.name)) return [];
      this.#seen.add(file.name);
      const folder = posix.dirname(path);
      return selectByProfile(documentsOf(file), this.#profiles).map((source) => ({
        ...source,
        tree,
        folder,
      }));
    });
  }
}

/**
 * Adds the profiles that the files include, and the members of groups. For `default` Spring's server adds
 * none: its client does that itself, and asks again.
 */
async function expandProfiles(
  asked: string[],
  readPlain: () => Promise<PropertySource[]>,
): Promise<string[]> {
  if (asked[0]?.toLowerCase() === 'default') return [...new Set(asked)];
  const index = new PropertyIndex(await readPlain());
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
