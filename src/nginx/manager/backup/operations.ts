import { type Operation, operation } from '../api/operation.ts';
import type { Parts } from '../api/parts.ts';
import { backupSchema, checkBackup, makeBackup, restoreBackup } from './backup.ts';

const MAX_BACKUP_SIZE = 256 * 2 ** 20;

/** `whileStopped` runs its work while nothing else in this manager acts on the stored state. */
export function backupOperations(
  { store, deployments }: Parts,
  whileStopped: (work: () => Promise<void>) => Promise<void>,
): Operation[] {
  return [
    operation({
      method: 'GET',
      path: '/backup',
      role: 'admin',
      summary: 'Make a backup',
      answer: backupSchema,
      handle: () => makeBackup(store),
    }),
    operation({
      method: 'POST',
      path: '/restore',
      role: 'admin',
      summary: 'Restore a backup',
      body: backupSchema,
      maxBodySize: MAX_BACKUP_SIZE,
      status: 204,
      handle: async ({ body, note }) => {
        note(`made at ${body.createdAt}`);
        checkBackup(store, body);
        await deployments.checkIdle();
        await whileStopped(() => restoreBackup(store, body));
      },
    }),
  ];
}
