import { resolve } from 'node:path';

/** Where relative paths start. A schema asks only while it parses, so one schema serves every folder. */
export class Folder {
  path = '.';

  resolve(relative: string): string {
    return resolve(this.path, relative);
  }
}
