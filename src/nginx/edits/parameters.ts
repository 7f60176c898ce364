// FastCGI and uWSGI programs learn about a request only through parameters that nginx is told to send.
import { type ConfigTree, withFile } from '../syntax/tree.ts';
import type { Statement } from './layout.ts';

export type Protocol = 'fastcgi' | 'uwsgi';

const COMMON = [
  'REQUEST_METHOD $request_method',
  'REQUEST_URI $request_uri',
  'REQUEST_SCHEME $scheme',
  'QUERY_STRING $query_string',
  'CONTENT_TYPE $content_type',
  'CONTENT_LENGTH $content_length',
  'DOCUMENT_ROOT $document_root',
  'HTTPS $https if_not_empty',
  'REMOTE_ADDR $remote_addr',
  'REMOTE_PORT $remote_port',
  'SERVER_NAME $server_name',
  'SERVER_PORT $server_port',
  'SERVER_PROTOCOL $server_protocol',
  // Or a client's Proxy header would become the program's HTTP_PROXY setting.
  'HTTP_PROXY ""',
];

const PARAMETERS: Record<Protocol, string[]> = {
  fastcgi: [
    ...COMMON,
    'GATEWAY_INTERFACE CGI/1.1',
    'DOCUMENT_URI $document_uri',
    'SCRIPT_NAME $fastcgi_script_name',
    'SERVER_ADDR $server_addr',
    'REDIRECT_STATUS 200',
  ],
  uwsgi: [...COMMON, 'PATH_INFO $document_uri'],
};

export function isProtocol(type: string | undefined): type is Protocol {
  return type === 'fastcgi' || type === 'uwsgi';
}

export function parameterStatements(protocol: Protocol): Statement[] {
  const include = ['include', `${protocol}_params`];
  if (protocol === 'uwsgi') return [include];
  return [include, ['fastcgi_param', 'SCRIPT_FILENAME', '$document_root$fastcgi_script_name']];
}

/** A file of that name that the tree already has is kept. */
export function withParameterFile(tree: ConfigTree, protocol: Protocol): ConfigTree {
  const path = `${protocol}_params`;
  if (tree.files.has(path)) return tree;
  return withFile(tree, path, PARAMETERS[protocol].map((line) => `${protocol}_param ${line};\n`).join(''));
}
