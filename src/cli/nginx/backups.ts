import type { Backup, Group } from '../../nginx/manager/api-types.ts';
import { countOf } from '../../runtime/count.ts';
import { UserError } from '../../runtime/errors.ts';
import { writeFileAtomic } from '../../runtime/files.ts';
import { get, post } from './api.ts';
import { onDisk, readText } from './disk.ts';
import { print } from './output.ts';

export async function backup(file: string): Promise<void> {
  const content = await get<Backup>('/backup');
  await onDisk(`write ${file}`, writeFileAtomic(file, `${JSON.stringify(content)}\n`));
  print(`Saved ${groupsIn(content)} to ${file}.`);
  print("A restore needs the manager's key too: nginx.secretKey, or nginx-key.json in its data folder.");
}

export async function restore(file: string, { force }: { force?: boolean }): Promise<void> {
  const content = parseBackup(await readText(file), file);
  const present = await get<Group[]>('/groups');
  if (present.length > 0 && !force) {
    throw new UserError(
      `The manager has ${countOf(present.length, 'group')}, which a restore replaces. Add --force to go on.`,
    );
  }
  await post('/restore', content);
  print(`Restored ${groupsIn(content)}, as of ${content.createdAt}.`);
}

export async function rotateKey(): Promise<void> {
  await post('/rotate-key', {});
  print(
    "The manager's state is encrypted with a new key. Keep a new copy of nginx-key.json, from its data folder.",
  );
  print('That file also lists the earlier keys, for the backups that were made with them.');
}

const groupsIn = ({ tables }: Backup) => countOf(tables.groups?.length ?? 0, 'group');

function parseBackup(text: string, file: string): Backup {
  try {
    return JSON.parse(text) as Backup;
  } catch {
    throw new UserError(`${file} is not a backup, or is cut off.`);
  }
}
