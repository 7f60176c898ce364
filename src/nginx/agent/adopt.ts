/** Taking over the machine's nginx. Of its files, the agent only ever replaces the main one. */
import { access, constants, copyFile, mkdir, readFile, realpath, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { UserError } from '../../runtime/errors.ts';
import { writeFileAtomic } from '../../runtime/files.ts';
import { Configuration, parse, readTree } from '../syntax/index.ts';
import { ENTRY_HEADER } from './adapt.ts';
import { flagsOf, type Layout, OWN_ENTRY, socketPath } from './layout.ts';
import { allProcesses, MASTER_TITLE } from './processes.ts';
import { builtInPrefix, optionOf, type Program, run } from './program.ts';
import { readStored, writeStored } from './stored.ts';
import { logsOf, pathOnDisk } from './written-paths.ts';

/** What discovery would get wrong can be given. */
export interface Overrides {
  config?: string;
  prefix?: string;
}

/** How an nginx was started. */
interface Invocation {
  prefix: string;
  entry: string;
  globals: string;
}

/** Discovered once and then remembered, as a stopped nginx no longer shows how it was started. */
export async function adoptedLayout(
  data: string,
  program: Program,
  overrides?: Overrides,
): Promise<Layout | undefined> {
  const path = join(data, 'adopted.json');
  const known = await readStored<Layout>(path);
  if (known && overrides?.config && resolve(overrides.config) !== known.entry) {
    throw new UserError(`${data} has adopted ${known.entry}. Give another --data for another nginx.`);
  }
  if (known || !overrides) return known;
  const layout = await discover(data, program, overrides);
  await backUp(data, layout, program);
  await writeStored(path, layout);
  return layout;
}

/** Copies every file that the configuration reads to `backup/`, each under its whole path. */
export async function backUp(data: string, layout: Layout, program: Program): Promise<void> {
  // Our own entry file must never take the place of the original.
  if (await isTakenOver(layout.entry)) return;
  const { stdout } = await run(program.binary, ['-T', ...flagsOf(layout, program)]);
  const listed = [...stdout.matchAll(/^# configuration file (\/.*):$/gm)].map(([, file = '']) =>
    resolve(file),
  );
  for (const file of new Set([layout.entry, ...listed])) {
    // A comment can look like a line of that list.
    if (file !== layout.entry && !(await can(file, constants.R_OK))) continue;
    await mkdir(dirname(backupOf(data, file)), { recursive: true, mode: 0o700 });
    if (file === layout.entry) await writeFileAtomic(backupOf(data, file), await readFile(file));
    else await copyFile(file, backupOf(data, file));
  }
}

export async function restoreBackup(data: string, { entry }: Layout): Promise<void> {
  await writeEntry(entry, await readFile(backupOf(data, entry)));
}

/** A link stays a link: its target gets the content. */
export async function writeEntry(entry: string, content: string | Buffer): Promise<void> {
  const target = await realpath(entry).catch(() => entry);
  const mode = await stat(target).then(
    (found) => found.mode & 0o777,
    () => 0o600,
  );
  await writeFileAtomic(target, content, { mode });
}

async function discover(data: string, program: Program, overrides: Overrides): Promise<Layout> {
  const { prefix, entry, globals } = await findInvocation(program, overrides);
  if (!(await can(entry, constants.R_OK)) || !(await can(dirname(entry), constants.W_OK))) {
    throw new UserError(`Cannot adopt ${entry}: it is missing, or this user may not replace it.`);
  }
  if (await isTakenOver(entry)) throw new UserError(`Another agent has adopted ${entry}. Use its --data.`);

  const configuration = new Configuration(await readTree(entry));
  const pid = [...parse(Buffer.from(globals)).directives, ...configuration.find('pid')].find(
    ({ name }) => name === 'pid',
  );
  const builtIn = (option: string, usual: string) =>
    pathOnDisk(optionOf(program, option) ?? `logs/${usual}`, prefix) ?? join(data, usual);
  const pidFile = pathOnDisk(pid?.args[0], prefix) ?? builtIn('--pid-path', 'nginx.pid');
  const errorLog = builtIn('--error-log-path', 'error.log');
  const accessLog = builtIn('--http-log-path', 'access.log');
  return {
    mode: 'adopt',
    prefix,
    entry,
    globals,
    pidFile,
    // A reboot clears that folder. Elsewhere, a socket left by a power cut would keep nginx from starting.
    statusSocket: await socketPath(data, `${pidFile}.sock`),
    errorLog,
    accessLog,
    faultLog: join(data, 'faults.log'),
    originalLogs: logsOf(configuration, { prefix, accessLog, errorLog }),
  };
}

async function findInvocation(program: Program, overrides: Overrides): Promise<Invocation> {
  const config = overrides.config && resolve(overrides.config);
  const running = (await allProcesses())
    .filter(({ title }) => title.startsWith(MASTER_TITLE))
    .map(({ title }) => invocationOf(title, program))
    .filter(({ entry }) => (config ? entry === config : !entry.endsWith(`/${OWN_ENTRY}`)));
  const entries = new Set(running.map(({ entry }) => entry));
  if (entries.size > 1) {
    throw new UserError(
      `Several nginx are running: ${[...entries].join(', ')}. Choose one with --nginx-config.`,
    );
  }
  const found = running[0] ?? invocationOf('', program);
  return { ...found, entry: config ?? found.entry, prefix: resolve(overrides.prefix ?? found.prefix) };
}

/** A title joins the arguments with spaces, so a value runs to the next flag. */
function invocationOf(title: string, program: Program): Invocation {
  const flag = (letter: string) => new RegExp(` -${letter} ?(.+?)(?= -[cegpq]|$)`).exec(title)?.[1];
  const prefix = flag('p') ?? builtInPrefix(program);
  return {
    prefix,
    entry: resolve(prefix, flag('c') ?? optionOf(program, '--conf-path') ?? 'conf/nginx.conf'),
    // An nginx that the agent starts must leave it.
    globals: (flag('g') ?? '').replace(/\b(?:daemon|master_process)\s+\w+\s*;/g, '').trim(),
  };
}

async function isTakenOver(entry: string): Promise<boolean> {
  return (await readFile(entry, 'utf8')).startsWith(ENTRY_HEADER);
}

function backupOf(data: string, file: string): string {
  return join(data, 'backup', file);
}

function can(path: string, mode: number): Promise<boolean> {
  return access(path, mode).then(
    () => true,
    () => false,
  );
}
