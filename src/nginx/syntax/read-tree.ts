import { readFile, realpath } from 'node:fs/promises';
import { basename, dirname, posix, resolve } from 'node:path';
import { codeOf, messageOf, UserError } from '../../runtime/errors.ts';
import { assertNotAgents } from './agent-files.ts';
import { Configuration, directivesIn, isInclude, missingInclude, patternOf } from './configuration.ts';
import { statsOf } from './disk.ts';
import { isGlob } from './glob.ts';
import { LIMITS } from './limits.ts';
import { isContent, uncarriedPaths } from './needed-files.ts';
import { type Directive, parse } from './parse.ts';
import {
  certificateNameOf,
  holdsPrivateKey,
  isImported,
  isOutside,
  isRepointed,
  pathInTree,
} from './paths.ts';
import { describeProblem, NginxSyntaxError, type Place } from './problems.ts';
import { findRoots, mayComeFrom } from './root.ts';
import { selfSignedIn } from './self-signed.ts';
import { SourceFolder } from './source-folder.ts';
import { isSpare, surveyFolder } from './spare-files.ts';
import { standInFor } from './stock-files.ts';
import { assertSizes, type ConfigTree, isSafePath, tidied } from './tree.ts';

export interface ReadOptions {
  /** Where the folder lies on its nginx machine, for when that cannot be told from the files. */
  root?: string | undefined;
  /** The root of the tree that this one replaces. It stays if the files tell of none, as in an edited export. */
  earlierRoot?: string | undefined;
  /** Hears what was left out, and what was taken from outside the folder. */
  onWarning?: (message: string) => void;
}

const MAX_SPARE_BYTES = 1024 * 1024;
const VERSION_CONTROL = /^\.(?:git|hg|svn)$/;

/** Imports a configuration: the main file, all that it includes, and the files that belong with it. */
export async function readTree(mainFile: string, options: ReadOptions = {}): Promise<ConfigTree> {
  const { root, earlierRoot, onWarning } = options;
  const folder = dirname(resolve(mainFile));
  const realFolder = await realpath(folder).catch(() => folder);
  const main = basename(mainFile);
  const roots = findRoots(folder, realFolder, main);
  const source = new SourceFolder(realFolder, root ? [root, ...roots] : roots);
  if (!source.statsOf(main)?.isFile())
    throw new UserError(`${mainFile} is not a file; name the main nginx.conf`);

  const reader = new TreeReader(source, main, root ?? roots[0]);
  await reader.readIncluded();
  const configuration = new Configuration(reader.tree);
  const isGuess = !root && roots[0] === folder;
  if (isGuess && earlierRoot && mayComeFrom(earlierRoot, configuration, [folder, realFolder])) {
    return readTree(mainFile, { root: earlierRoot, onWarning });
  }
  for (const directive of configuration.all()) {
    await reader.readDataFile(directive);
    await reader.readSelfSigned(directive);
  }
  await reader.readSpares();
  if (onWarning) for (const warning of reader.warnings(configuration)) onWarning(warning);
  return tidied(reader.tree);
}

class TreeReader {
  readonly tree: ConfigTree;
  readonly #source: SourceFolder;
  readonly #links = new Map<string, string>();
  readonly #private = new Set<string>();
  readonly #followed = new Set<string>();
  readonly #remarks: string[] = [];
  readonly #fromElsewhere = new Set<string>();
  readonly #leftOut: string[] = [];
  #bytes = 0;

  constructor(source: SourceFolder, main: string, root: string) {
    this.#source = source;
    this.tree = { main, root, files: new Map(), links: this.#links, private: this.#private };
  }

  async readIncluded(): Promise<void> {
    const { main, files } = this.tree;
    this.#add(main, main, await this.#read(main, { file: main }));
    assertNotAgents(this.tree);
    // A map's iterator also visits what is added on the way.
    for (const [path, bytes] of files) {
      if (!bytes.includes('include')) continue;
      for (const include of directivesIn(parse(bytes, path)).filter(isInclude)) await this.#follow(include);
    }
    assertNotAgents(this.tree);
  }

  /** One that cannot be had is left to the nodes, which `checkTree` then says. */
  async readDataFile(directive: Directive): Promise<void> {
    const [written = ''] = directive.args;
    const path = pathInTree(written, this.tree.root);
    if (!isImported(directive.name, written) || this.tree.files.has(path)) return;
    const found = [path, written].find((one) => this.#source.statsOf(one)?.isFile());
    const reason = found && (await this.#addUnlessSecret(path, found, directive));
    if (reason) this.#remark(directive, `"${written}" was left out (${reason})`);
  }

  /** Nodes go on reading their own. The copy is what the gateway checks them against. */
  async readSelfSigned(directive: Directive): Promise<void> {
    const [written = ''] = directive.args;
    const { root = '/', files } = this.tree;
    const inTree = pathInTree(written, root);
    const isCarried =
      isRepointed(directive.name, written) && (files.has(inTree) || certificateNameOf(inTree));
    if (directive.name !== 'ssl_certificate' || isCarried) return;
    // Under its whole path, where no directive takes it for the file to serve.
    const path = pathInTree(posix.resolve(root, written), undefined);
    if (files.has(path)) return;
    const found = [inTree, path, written].find((one) => this.#source.statsOf(one)?.isFile());
    const bytes = found && (await this.#read(found, directive).catch(() => undefined));
    const certificate = bytes && selfSignedIn(bytes);
    if (!certificate) return;
    this.tree.files.set(path, Buffer.from(certificate));
    this.#remark(
      directive,
      `"${written}" is self-signed, so the gateway will expect this very one from each node`,
    );
  }

  async readSpares(): Promise<void> {
    const { entries, folders } = surveyFolder(this.#source.path, [...this.tree.files.keys()]);
    const reasons = new Map<string, string | undefined>();
    for (const path of entries.filter(isSpare)) {
      if (!this.tree.files.has(path)) reasons.set(path, await this.#readSpare(path));
    }
    const used = new Set([...this.tree.files.keys()].map((path) => path.split('/')[0]));
    for (const path of entries.filter((one) => !this.tree.files.has(one))) {
      const reason = reasons.get(path);
      if (!used.has(path)) this.#leftOut.push(reason ? `${path} (${reason})` : path);
      else this.#remark({ file: path }, 'it is a link to a folder; each file in it is taken by itself');
    }
    const passed = folders.filter((path) => !used.has(path) && !VERSION_CONTROL.test(path));
    this.#leftOut.push(...passed.map((path) => `${path}/`));
  }

  *warnings(configuration: Configuration): Iterable<string> {
    const content = uncarriedPaths(configuration).filter(isContent);
    const lists: [string, Iterable<string>][] = [
      ['copied from elsewhere on this machine, and nodes will read the copies', this.#fromElsewhere],
      ['left out of the import', this.#leftOut],
      ['web content is not imported, so each node needs its own', new Set(content.map(({ path }) => path))],
    ];
    yield* this.#remarks;
    for (const [title, [...paths]] of lists) if (paths.length > 0) yield `${title}: ${paths.join(', ')}`;
  }

  async #readSpare(path: string): Promise<string | undefined> {
    const stats = this.#source.statsOf(path);
    if (!stats) return 'a broken link';
    if (!stats.isFile()) return 'not a file';
    return stats.size > MAX_SPARE_BYTES ? 'over 1 MiB' : this.#addUnlessSecret(path, path, { file: path });
  }

  async #follow(include: Directive): Promise<void> {
    const pattern = posix.normalize(patternOf(include));
    if (this.#followed.has(pattern)) return;
    this.#followed.add(pattern);
    const sources = this.#sourcesOf(pattern);
    if (sources.length === 0 && !isGlob(pattern)) this.#supply(pattern, include);
    for (const source of sources) {
      const path = pathInTree(source, this.tree.root);
      if (this.tree.files.has(path)) continue;
      if (this.#source.statsOf(source)?.isFile()) this.#add(path, source, await this.#read(source, include));
      else if (!isGlob(pattern) || !this.#source.locate(source)) this.#supply(source, include);
      else this.#remark(include, `"${source}" matches the include, and was left out as it is not a file`);
    }
  }

  #supply(path: string, include: Directive): void {
    const standIn = standInFor(path);
    if (standIn) return void this.tree.files.set(pathInTree(path, this.tree.root), standIn);
    const target = this.#source.linkAt(path);
    if (target === undefined) throw missingInclude(include);
    const reason = `"${path}" is a link to ${target}, which is not among the files; add it, or remove the link`;
    throw new NginxSyntaxError(reason, include);
  }

  /** The folder's own copy comes first, so that an exported tree can be edited and imported again. */
  #sourcesOf(pattern: string): string[] {
    const inTree = pathInTree(pattern, this.tree.root);
    const own = this.#source.matching(inTree);
    const isUnderRoot = pattern.startsWith('/') && !isOutside(inTree);
    return own.length > 0 || isUnderRoot ? own : this.#source.matching(pattern);
  }

  /** Resolves to why the file was not taken, if it was not. */
  async #addUnlessSecret(path: string, source: string, place: Place): Promise<string | undefined> {
    const bytes = await this.#read(source, place).catch((error: unknown) => {
      if (error instanceof UnreadableError) return undefined;
      throw error;
    });
    if (!bytes) return 'not readable';
    if (holdsPrivateKey(bytes)) return 'it holds a private key';
    return void this.#add(path, source, bytes);
  }

  /** A link within the folder stays one. Hidden targets, as in a Kubernetes volume, are no part of a tree. */
  #add(path: string, source: string, bytes: Buffer): void {
    const located = this.#source.locate(source) ?? source;
    const within = this.#source.within(located);
    const target = within !== undefined && isSafePath(within) && !/^\.\./.test(within) ? within : path;
    if (within === undefined) this.#fromElsewhere.add(located);
    if (target !== path) this.#links.set(path, target);
    if (this.#source.isPrivate(located)) this.#private.add(target);
    this.tree.files.set(path, bytes).set(target, bytes);
  }

  async #read(source: string, place: Place): Promise<Buffer> {
    const path = this.#source.locate(source) ?? source;
    const size = statsOf(path)?.size ?? 0;
    assertSizes(source, size, (this.#bytes += size));
    if (this.tree.files.size >= LIMITS.files) {
      throw new NginxSyntaxError(`the tree has more than ${LIMITS.files} files`, place);
    }
    try {
      return await readFile(path);
    } catch (error) {
      throw new UnreadableError(`cannot read ${path}: ${codeOf(error) ?? messageOf(error)}`, place);
    }
  }

  #remark({ file, line }: Place, message: string): void {
    this.#remarks.push(describeProblem({ file, line, message }));
  }
}

class UnreadableError extends NginxSyntaxError {}
