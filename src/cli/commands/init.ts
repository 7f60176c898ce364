import { join, resolve } from 'node:path';
import { codeOf, messageOf, UserError } from '../../runtime/errors.ts';
import { writeStarter } from '../starter.ts';

export async function init(folder: string): Promise<void> {
  const files = await writeStarter(folder).catch((error: unknown) => {
    // mkdir's way to say that a file has the folder's name.
    const blocked = codeOf(error) === 'EEXIST' || codeOf(error) === 'ENOTDIR';
    const reason = blocked ? 'a file is where a folder must be' : 'the system refused';
    throw new UserError(`Cannot write the starter files to ${folder}: ${reason} (${messageOf(error)}).`);
  });
  for (const { name, created } of files) {
    console.log(
      created ? `created  ${join(folder, name)}` : `kept     ${join(folder, name)} (already there)`,
    );
  }
  const place = resolve(folder) === process.cwd() ? '' : `, in ${folder}`;
  console.log(`\nNext${place}: gatewright start`);
}
