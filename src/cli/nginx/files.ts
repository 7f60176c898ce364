import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Certificate, Diff, DraftSummary, ExportedTree } from '../../nginx/manager/api-types.ts';
import { exportTree, importTree } from '../../nginx/manager/drafts/transfer.ts';
import { readTree, strayFiles, writeTree } from '../../nginx/syntax/index.ts';
import { countOf } from '../../runtime/count.ts';
import { UserError } from '../../runtime/errors.ts';
import { get, path, put } from './api.ts';
import { onDisk, readText } from './disk.ts';
import { describe, print, printable, warn } from './output.ts';

export async function importFiles(group: string, file: string, { root }: { root?: string }): Promise<void> {
  const tree = await readTree(file, { root, earlierRoot: await rootOf(group), onWarning: warn });
  const exported = exportTree(tree);
  const sent = exported.files.map((one) => ({ ...one, private: one.private ?? false }));
  const { files, problems, warnings } = await put<DraftSummary>(path`/groups/${group}/draft/tree`, {
    ...exported,
    files: sent,
  });
  for (const warning of warnings) warn(describe(warning));
  print(`Imported ${countOf(files.length, 'file')} into the draft of ${group}.`);
  if (problems.length > 0) throw new UserError(printable(problems.map(describe).join('\n')));
  print(`Put it on the nodes with: gatewright nginx deploy ${group}`);
}

async function rootOf(group: string): Promise<string | undefined> {
  const groups = await get<{ name: string }[]>('/groups');
  if (!groups.some(({ name }) => name === group)) return undefined;
  return (await get<ExportedTree>(path`/groups/${group}/draft/tree`)).root;
}

export async function exportFiles(
  group: string,
  folder: string,
  { release, prune }: { release?: number; prune?: boolean },
): Promise<void> {
  const source = release
    ? path`/groups/${group}/releases/${release}/tree`
    : path`/groups/${group}/draft/tree`;
  const exported = await get<ExportedTree>(source);
  const withheld = exported.files.filter((file) => file.withheld).map((file) => file.path);
  const precious = withheld.find((file) => existsSync(join(folder, file)));
  if (precious) {
    throw new UserError(
      `${join(folder, precious)} may hold a private key, which its placeholder would replace. ` +
        'Remove it, or export to another folder.',
    );
  }
  const tree = importTree(exported);
  await onDisk(`write to ${folder}`, writeTree(tree, folder));
  for (const file of strayFiles(tree, folder).map((name) => join(folder, name))) {
    if (prune) await onDisk(`delete ${file}`, rm(file)).then(() => print(`Deleted ${file}.`));
    else warn(`${file} is not one of the group's files, and an import would add it. --prune deletes it`);
  }
  for (const file of withheld) warn(`${file} has a placeholder where its private key is`);
  print(`Wrote ${countOf(exported.files.length, 'file')} to ${folder}.`);
}

export async function diff(group: string): Promise<void> {
  const { from, files } = await get<Diff>(path`/groups/${group}/draft/diff`);
  for (const file of files)
    print(
      file.patch?.trimEnd() ??
        `${file.path}: ${file.change}; it is private, or the change is too large to show`,
    );
  if (files.length === 0) print(`The draft equals release ${from}.`);
}

export async function uploadCertificate(
  group: string,
  name: string,
  certificateFile: string,
  keyFile: string,
): Promise<void> {
  const upload = { certificate: await readText(certificateFile), key: await readText(keyFile) };
  const saved = await put<Certificate>(path`/groups/${group}/certificates/${name}`, upload);
  if (saved.warning) warn(saved.warning);
  print(`Saved ${name}, for ${saved.names.join(', ') || saved.subject}. The next release has it as:`);
  print(`  ssl_certificate ${saved.certificateFile};\n  ssl_certificate_key ${saved.keyFile};`);
}
