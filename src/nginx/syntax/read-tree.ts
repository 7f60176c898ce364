import { readFile, realpath } from 'node:fs/promises';
import { basename, dirname, join, posix, resolve } from 'node:path';
import { codeOf, messageOf, UserError } from '../../runtime/errors.ts';
import { Configuration, directivesIn, isInclude, missingInclude, patternOf } from './configuration.ts';
import { filesMatching, statsOf } from './disk.ts';
import { isGlob } from './glob.ts';
import { LIMITS } from './limits.ts';
import { type Directive, parse } from './parse.ts';
import { holdsPrivateKey, isFixedRelativePath, isOutside, namesDataFile, pathInTree } from './paths.ts';
import { NginxSyntaxError, type Place } from './problems.ts';
import { findRoot } from './root.ts';
import { spareFiles } from './spare-files.ts';
import { standInFor } from './stock-files.ts';
import { assertSizes, type ConfigTree } from './tree.ts';

/**
 * Imports a configuration: the main file, all that it includes, and the files that belong with it.
 * `root` is where the folder lies on its nginx machine, for when that cannot be told from the files.
 */
export async function readTree(mainFile: string, { root }: { root?: string } = {}): Promise<ConfigTree> {
  if (!statsOf(mainFile)?.isFile())
    throw new UserError(`${mainFile} is not a file; name the main nginx.conf`);
  const folder = dirname(resolve(mainFile));
  const main = basename(mainFile);
  const reader = new TreeReader(folder, main, root ?? findRoot(folder, await realpath(folder), main));
  await reader.readIncluded();
  for (const directive of new Configuration(reader.tree).all()) await reader.readDataFile(directive);
  for (const path of spareFiles(folder, [...reader.tree.files.keys()])) await reader.readSpare(path);
  return reader.tree;
}

class TreeReader {
  readonly tree: ConfigTree;
  readonly #folder: string;
  readonly #followed = new Set<string>();
  #bytes = 0;

  constructor(folder: string, main: string, root: string) {
    this.#folder = folder;
    this.tree = { main, root, files: new Map() };
  }

  async readIncluded(): Promise<void> {
    const { main, files } = this.tree;
    files.set(main, await this.#read(main, { file: main }));
    // A map's iterator also visits what is added on the way.
    for (const [path, bytes] of files) {
      if (!bytes.includes('include')) continue;
      for (const include of directivesIn(parse(bytes, path)).filter(isInclude)) await this.#follow(include);
    }
  }

  async readDataFile(directive: Directive): Promise<void> {
    const [written = ''] = directive.args;
    if (!namesDataFile(directive.name) || !isFixedRelativePath(written)) return;
    const path = pathInTree(written, this.tree.root);
    const [found] = [...filesMatching(this.#folder, path), ...filesMatching(this.#folder, written)];
    if (found) await this.#addUnlessSecret(path, found, directive);
  }

  async readSpare(path: string): Promise<void> {
    await this.#addUnlessSecret(path, path, { file: path });
  }

  async #follow(include: Directive): Promise<void> {
    const pattern = posix.normalize(patternOf(include));
    if (this.#followed.has(pattern)) return;
    this.#followed.add(pattern);
    const sources = this.#sourcesOf(pattern);
    if (sources.length === 0 && !isGlob(pattern)) this.#supply(pattern, include);
    for (const source of sources) {
      const path = pathInTree(source, this.tree.root);
      if (!this.tree.files.has(path)) this.tree.files.set(path, await this.#read(source, include));
    }
  }

  #supply(path: string, include: Directive): void {
    const standIn = standInFor(path);
    if (!standIn) throw missingInclude(include);
    this.tree.files.set(pathInTree(path, this.tree.root), standIn);
  }

  /** The folder's own copy comes first, so that an exported tree can be edited and imported again. */
  #sourcesOf(pattern: string): string[] {
    const inTree = pathInTree(pattern, this.tree.root);
    const own = filesMatching(this.#folder, inTree);
    const isUnderRoot = pattern.startsWith('/') && !isOutside(inTree);
    return own.length > 0 || (isUnderRoot && isGlob(pattern)) ? own : filesMatching(this.#folder, pattern);
  }

  async #addUnlessSecret(path: string, source: string, place: Place): Promise<void> {
    if (this.tree.files.has(path)) return;
    const bytes = await this.#read(source, place);
    if (!holdsPrivateKey(bytes)) this.tree.files.set(path, bytes);
  }

  async #read(source: string, place: Place): Promise<Buffer> {
    const path = source.startsWith('/') ? source : join(this.#folder, source);
    const size = statsOf(path)?.size ?? 0;
    assertSizes(source, size, (this.#bytes += size));
    if (this.tree.files.size >= LIMITS.files) {
      throw new NginxSyntaxError(`the tree has more than ${LIMITS.files} files`, place);
    }
    try {
      return await readFile(path);
    } catch (error) {
      throw new NginxSyntaxError(`cannot read ${path}: ${codeOf(error) ?? messageOf(error)}`, place);
    }
  }
}
