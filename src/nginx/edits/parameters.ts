// FastCGI and uWSGI programs learn about a request only through parameters that nginx is told to send.
import { parameterFile, type Protocol, SCRIPT_FILENAME } from '../syntax/stock-files.ts';
import { type ConfigTree, withFile } from '../syntax/tree.ts';
import type { Statement } from './layout.ts';

export function isProtocol(type: string | undefined): type is Protocol {
  return type === 'fastcgi' || type === 'uwsgi';
}

export function parameterStatements(protocol: Protocol): Statement[] {
  const include = ['include', `${protocol}_params`];
  if (protocol === 'uwsgi') return [include];
  return [include, { source: SCRIPT_FILENAME }];
}

/** A file of that name that the tree already has is kept. */
export function withParameterFile(tree: ConfigTree, protocol: Protocol): ConfigTree {
  const path = `${protocol}_params`;
  return tree.files.has(path) ? tree : withFile(tree, path, parameterFile(protocol));
}
