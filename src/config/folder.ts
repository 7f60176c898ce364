import { resolve } from 'node:path';

/** Spring names a file as `classpath:key.pem` or `file:key.pem`. Its class path is the folder of its own file. */
export function pathOfResource(location: string): string {
  return location.replace(/^(file:(\/\/(?=\/))?|classpath:\/?)/, '');
}

/** Where relative paths start. A schema asks only while it parses, so one schema serves every folder. */
export class Folder {
  path = '.';

  resolve(relative: string): string {
    return resolve(this.path, relative);
  }
}
