export { backup, restore } from '../nginx/backups.ts';
export { diff, exportFiles, importFiles, uploadCertificate } from '../nginx/files.ts';
export { logs } from '../nginx/logs.ts';
export { joinToken, status } from '../nginx/nodes.ts';
export { act, deploy, releases, rollback } from '../nginx/rollouts.ts';
