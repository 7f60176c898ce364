import { CERTIFICATES, certificateNameOf, pathInTree } from '../syntax/paths.ts';
import { type Field, named } from './fields.ts';

/** Reads as null for a certificate that is given by any other path. */
export const certificateField: Field<string | null> = {
  select: named('ssl_certificate', 'ssl_certificate_key'),
  read: ([first]) => certificateNameOf(pathInTree(first?.args[0] ?? '', undefined)) ?? null,
  write(name) {
    if (name === null) return [];
    return [
      ['ssl_certificate', `${CERTIFICATES}/${name}.crt`],
      ['ssl_certificate_key', `${CERTIFICATES}/${name}.key`],
    ];
  },
};
