// A whole tree as JSON, for the API and its commands.
import { isUtf8 } from 'node:buffer';
import type { ConfigTree } from '../../syntax/tree.ts';
import type { ExportedFile, ExportedTree } from '../api-types.ts';
import { withheldIn } from './private-keys.ts';

export function exportTree({ main, root, files }: ConfigTree): ExportedTree {
  const exported = [...files].map(([path, bytes]): ExportedFile => {
    const encoding = isUtf8(bytes) ? 'utf8' : 'base64';
    return { path, content: bytes.toString(encoding), encoding, withheld: withheldIn(bytes).length > 0 };
  });
  return { main, root, files: exported };
}

export function importTree({
  main,
  root,
  files,
}: Omit<ExportedTree, 'files'> & { files: Omit<ExportedFile, 'withheld'>[] }): ConfigTree {
  return {
    main,
    root,
    files: new Map(files.map(({ path, content, encoding }) => [path, Buffer.from(content, encoding)])),
  };
}
