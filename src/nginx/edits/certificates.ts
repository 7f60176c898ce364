import { Configuration } from '../syntax/configuration.ts';
import { CERTIFICATES, certificateNameOf, namesFile, pathInTree } from '../syntax/paths.ts';
import type { ConfigTree } from '../syntax/tree.ts';
import { type Field, named } from './fields.ts';

/** Reads as null for a certificate that is given by any other path. */
export const certificateField: Field<string | null> = {
  select: named('ssl_certificate', 'ssl_certificate_key'),
  read: ([first]) => certificateIn(first?.args[0]) ?? null,
  write(name) {
    if (name === null) return [];
    return [
      ['ssl_certificate', `${CERTIFICATES}/${name}.crt`],
      ['ssl_certificate_key', `${CERTIFICATES}/${name}.key`],
    ];
  },
};

/** The names of the group's certificates that nginx would read, sorted. */
export function certificatesUsed(tree: ConfigTree): string[] {
  const names = new Configuration(tree)
    .all()
    .filter(({ name, args }) => namesFile(name) && !tree.files.has(args[0] ?? ''))
    .flatMap(({ args }) => certificateIn(args[0]) ?? []);
  return [...new Set(names)].sort();
}

function certificateIn(written = ''): string | undefined {
  return certificateNameOf(pathInTree(written, undefined));
}
