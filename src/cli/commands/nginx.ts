export { backup, restore, rotateKey } from '../nginx/backups.ts';
export { diff, exportFiles, importFiles, uploadCertificate } from '../nginx/files.ts';
export { logs } from '../nginx/logs.ts';
export { joinToken, revoke, status } from '../nginx/nodes.ts';
export { act, deploy, prune, releases, rollback } from '../nginx/rollouts.ts';
