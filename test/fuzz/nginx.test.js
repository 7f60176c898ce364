import test from 'ava';
import fc from 'fast-check';
import { followedServices, readStructure } from '../../src/nginx/edits/index.ts';
import { escapeGlob, expandGlob } from '../../src/nginx/syntax/glob.ts';
import { checkTree, firstHttpPort, NginxSyntaxError } from '../../src/nginx/syntax/index.ts';
import { bytesOf, mutationsOf, runs, takesOrRefuses } from './mutations.js';

const MAIN = `worker_processes auto;
events { worker_connections 512; }
http {
  include conf.d/[a-z]*.conf;
  gzip on; client_max_body_size 1m; keepalive_timeout 65s;
  map $a $b { default 0; "~^x" 1; }
  upstream app { least_conn; server 127.0.0.1:9001 weight=2 max_fails=3 backup; keepalive 8; }
  server {
    listen [::]:443 ssl; listen \${gatewright_address}:80 default_server;
    server_name a.test *.b.test;
    location ~* \\.png$ { root /srv; }
    location = /old { return 301 https://$host/new; }
    location / { proxy_pass http://app/x; proxy_set_header Host $host; }
    location /lua { content_by_lua_block { ngx.say("}", [=[ } ]=]) -- }
    } }
  }
}`;
const WORDS = [
  ...';{}"\'\\#$*?[]:=\n 0',
  ...['include nginx.conf;', 'include *;', 'server;', 'server {}', 'location {}', 'listen;', 'upstream {}'],
  ...['return;', 'proxy_pass;', 'http {}', '${', '../', '-1', '9'.repeat(30), '__proto__'],
];

test('a damaged tree is refused with its place, or can be read for the forms', (t) => {
  takesOrRefuses(t, mutationsOf([MAIN], WORDS), NginxSyntaxError, (text) => {
    const files = new Map([
      ['nginx.conf', bytesOf(text)],
      ['conf.d/b.conf', bytesOf('server { listen 81; }')],
    ]);
    const tree = { main: 'nginx.conf', files };
    t.true(checkTree(tree).every(({ file, line }) => files.has(file) && line > 0));
    t.true(readStructure(tree).hosts.every(({ file }) => files.has(file)));
    followedServices(tree);
    firstHttpPort(tree);
  });
});

test('any glob finds only names that exist, and an escaped name finds itself alone', (t) => {
  const name = fc.string({ unit: fc.constantFrom(...'ab.-!^:[]*?\\é', '[:alpha:]'), minLength: 1 });
  const property = fc.property(name, fc.uniqueArray(name), (pattern, others) => {
    const names = [...new Set([`${pattern}?`, ...others])];
    t.true(expandGlob(`*${pattern}`, () => names).every((found) => names.includes(found)));
    t.deepEqual(
      expandGlob(escapeGlob(names[0]), () => names),
      [names[0]],
    );
  });
  fc.assert(property, runs(1000));
});
