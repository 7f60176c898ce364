import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { matching } from './values.ts';

export function nginx(_folder: Folder) {
  const secretKey = matching('at least 32 characters; make them with: openssl rand -hex 32', /^.{32,}$/);
  return z
    .object({
      database: matching(
        'a PostgreSQL URL such as postgres://user:password@host/name',
        /^postgres(ql)?:\/\/\S+$/,
      )
        .optional()
        .describe('A PostgreSQL URL, for several managers. Default: SQLite, in the data folder.'),
      secretKey: secretKey
        .optional()
        .describe(
          'Encrypts what is stored. Managers on one database share it. Default: a key in the data folder.',
        ),
      previousSecretKeys: z
        .array(secretKey)
        .optional()
        .describe(
          'Earlier keys. What they encrypted moves to the new key at start, and their backups restore.',
        ),
    })
    .optional()
    .describe('The nginx cluster manager.');
}

export type NginxConfig = z.output<ReturnType<typeof nginx>>;
