// Our own versions of the files that come with every nginx.
import { posix } from 'node:path';

export type Protocol = 'fastcgi' | 'uwsgi';

export const MIME_TYPES = `types {
    text/html html htm;
    text/css css;
    text/csv csv;
    text/javascript js mjs;
    text/plain txt;
    application/gzip gz;
    application/json json map;
    application/manifest+json webmanifest;
    application/pdf pdf;
    application/wasm wasm;
    application/xml xml;
    application/zip zip;
    audio/mpeg mp3;
    font/otf otf;
    font/ttf ttf;
    font/woff woff;
    font/woff2 woff2;
    image/avif avif;
    image/gif gif;
    image/jpeg jpg jpeg;
    image/png png;
    image/svg+xml svg;
    image/webp webp;
    image/x-icon ico;
    video/mp4 mp4;
    video/webm webm;
}
`;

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

export const SCRIPT_FILENAME = 'fastcgi_param SCRIPT_FILENAME $document_root$fastcgi_script_name;';

const STAND_IN = Buffer.from(
  '# Supplied by Gatewright, as the imported configuration came without this file.\n',
);

const STOCK_FILES = new Map([
  ['mime.types', MIME_TYPES],
  ['fastcgi_params', parameterFile('fastcgi')],
  ['fastcgi.conf', `${parameterFile('fastcgi')}${SCRIPT_FILENAME}\n`],
  ['uwsgi_params', parameterFile('uwsgi')],
]);

export function parameterFile(protocol: Protocol): string {
  return PARAMETERS[protocol].map((line) => `${protocol}_param ${line};\n`).join('');
}

/** Projects often keep only their own nginx.conf, and count on the installed nginx for the rest. */
export function standInFor(path: string): Buffer | undefined {
  const text = STOCK_FILES.get(posix.basename(path));
  return text === undefined ? undefined : Buffer.concat([STAND_IN, Buffer.from(text)]);
}

export function isStandIn(bytes: Buffer): boolean {
  return STAND_IN.equals(bytes.subarray(0, STAND_IN.length));
}
