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

/** PowerShell's `>` writes UTF-16, with a byte-order mark. */
export async function readText(file: string): Promise<string> {
  const bytes = await onDisk(`read ${file}`, readFile(file));
  return new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8').decode(bytes);
}
