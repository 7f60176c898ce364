import { readFile } from 'node:fs/promises';
import { codeOf, UserError } from '../../runtime/errors.ts';

/** Turns a failure of the file system into a message that names the file. */
export async function onDisk<T>(what: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    const code = codeOf(error);
    throw code ? new UserError(`Cannot ${what} (${code}).`) : error;
  }
}

export const readText = (file: string) => onDisk(`read ${file}`, readFile(file, 'utf8'));
