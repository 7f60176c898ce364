import { z } from 'zod';
import type { Folder } from '../../config/folder.ts';
import { filePath, list, matching } from '../../config/sections/values.ts';
import { name } from '../auth/keys.ts';

export function section(folder: Folder) {
  return z.object({
    file: filePath(folder).describe(
      'An htpasswd file, which is watched. It may have bcrypt, MD5 ($apr1$, $1$), SHA-256, SHA-512, {SHA} and {SSHA} hashes. Each password is hashed once, in a process of its own. When 64 are waiting, or 16 from one address, another gets 503.',
    ),
    realm: matching('ASCII text without quotes', /^[ !#-[\]-~]+$/)
      .prefault('api')
      .describe('Names the site to the client.'),
    roles: z.record(z.string(), list(name)).prefault({}).describe('Roles, each with the users who have it.'),
  });
}

export type BasicConfig = z.output<ReturnType<typeof section>>;

declare module '../auth/keys.ts' {
  interface AuthConfig {
    basic?: BasicConfig;
  }
}
