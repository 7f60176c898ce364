import { randomBytes } from 'node:crypto';
import { mkdir, readFile, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, UserError } from '../runtime/errors.ts';
import { writeFileAtomic } from '../runtime/files.ts';
import { parseQuietly } from '../runtime/json.ts';

/** The data folder, relative to where a command runs. */
export const DEFAULT_DATA = '.gatewright';

export const SECRET_VARIABLE = 'GATEWRIGHT_ADMIN_SECRET';
export const SECRET_FILE = 'admin-secret.json';
/** Marks a folder that a command has made, until a gateway opens it. */
export const UNUSED_FILE = 'unused.txt';
const FILE_VERSION = 1;
/** RFC 7518, section 3.2: an HS256 key is at least as long as the hash. */
const MIN_LENGTH = 32;

/** The secret that signs admin tokens: the environment's, or else the data folder's, which gets `fresh` if it has none. */
export async function loadAdminSecret(
  dataFolder: string,
  env: NodeJS.ProcessEnv,
  fresh = randomBytes(32).toString('hex'),
): Promise<string> {
  // A mark that cannot be removed only costs a needless warning.
  await rm(join(dataFolder, UNUSED_FILE), { force: true }).catch(() => {});
  const shared = env[SECRET_VARIABLE];
  if (shared) {
    if (shared.length >= MIN_LENGTH) return shared;
    throw new UserError(
      `${SECRET_VARIABLE} must have at least ${MIN_LENGTH} characters. Make one with: openssl rand -hex 32`,
    );
  }

  const path = join(dataFolder, SECRET_FILE);
  const text = await readOrCreate(path, fresh).catch((error: unknown) => {
    throw new UserError(
      `Cannot keep the admin secret in ${path}: ${messageOf(error)}. ` +
        `Choose another folder with --data, or set ${SECRET_VARIABLE}.`,
      { cause: error },
    );
  });
  return secretIn(text, path);
}

async function readOrCreate(path: string, fresh: string): Promise<string> {
  try {
    return await readFile(path, 'utf8');
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  }
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const content = JSON.stringify({ version: FILE_VERSION, secret: fresh });
  try {
    await writeFileAtomic(path, `${content}\n`, { exclusive: true });
  } catch (error) {
    // Another process came first, and its secret is the one to use.
    if (codeOf(error) !== 'EEXIST') throw error;
  }
  return readFile(path, 'utf8');
}

function secretIn(text: string, path: string): string {
  const { version, secret } = (parseQuietly(text) ?? {}) as Record<string, unknown>;
  if (typeof version === 'number' && version > FILE_VERSION) {
    throw new UserError(`${path} has format version ${version}, which needs a newer Gatewright.`);
  }
  if (version === FILE_VERSION && typeof secret === 'string' && secret.length >= MIN_LENGTH) return secret;
  throw new UserError(`${path} is damaged. Restore it, or delete it, which ends every admin token.`);
}
