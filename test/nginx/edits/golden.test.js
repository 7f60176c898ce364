// Each case turns golden/before.conf into golden/<name>.conf. UPDATE_GOLDEN=1 writes those anew.
import { readFileSync, writeFileSync } from 'node:fs';
import test from 'ava';
import { applyEdit, starterTree } from '../../../src/nginx/edits/index.ts';
import { checkTree, withFile } from '../../../src/nginx/syntax/index.ts';
import { needs } from '../../support/programs.js';
import { makeCertificate } from '../../support/tls.js';
import { testTree, textOf, treeOf } from '../syntax/support.js';

const withNginx = needs('nginx', 'openssl');
const goldenFile = (name) => new URL(`golden/${name}.conf`, import.meta.url);
const BEFORE = readFileSync(goldenFile('before'), 'utf8');

const listen = { address: '127.0.0.1', port: 18081, options: ['default_server'] };
const CASES = {
  settings: [
    {
      op: 'updateSettings',
      settings: { workerProcesses: 'auto', errorLog: 'error.log', workerConnections: 512 },
    },
    { op: 'updateSettings', settings: { accessLog: 'my access.log', gzip: true } },
  ],
  hosts: [
    {
      op: 'updateHost',
      hostId: 0,
      host: { listen: [listen], names: ['shop.test'], root: null, index: ['a.html'] },
    },
    {
      op: 'addHost',
      host: {
        listen: [{ port: 18443, tls: true }],
        names: ['~^v\\d{1,2}\\.test$'],
        certificate: 'shop',
        accessLog: 'off',
        locations: [
          { path: '/', handler: { type: 'static', root: 'my site', tryFiles: ['$uri', '=404'] } },
          { match: 'regex', path: '\\.php$', handler: { type: 'fastcgi', address: '127.0.0.1:9000' } },
        ],
      },
    },
  ],
  locations: [
    {
      op: 'updateLocation',
      hostId: 0,
      locationId: 0,
      location: {
        match: 'priorityPrefix',
        handler: { type: 'uwsgi', address: 'app' },
        rewrites: [{ pattern: '^/a{2}/(.*)$', replacement: '/$1', flag: 'break' }],
        directives: ['uwsgi_read_timeout 5s;', 'if ($arg_x) { return 403; }'],
      },
    },
    { op: 'removeLocation', hostId: 0, locationId: 1 },
    {
      op: 'addLocation',
      hostId: 0,
      location: { match: 'named', path: 'b', handler: { type: 'proxy', url: 'http://app' } },
    },
  ],
  upstreams: [
    {
      op: 'setUpstream',
      name: 'app',
      upstream: {
        strategy: { type: 'leastConnections' },
        servers: [
          { address: '127.0.0.1:9001', weight: 5, options: ['max_fails=3'] },
          { address: '127.0.0.1:9002', down: true },
          { address: '127.0.0.1:9004', backup: true },
        ],
      },
    },
    { op: 'setUpstream', name: 'spare', upstream: { serviceId: 'stock' } },
    {
      op: 'setUpstream',
      name: 'orders',
      upstream: { serviceId: 'orders', strategy: { type: 'hash', key: '$uri' } },
    },
  ],
  removals: [
    { op: 'removeHost', hostId: 0 },
    { op: 'removeUpstream', name: 'app' },
  ],
};

for (const [name, edits] of Object.entries(CASES)) {
  const edited = (text) => edits.reduce(applyEdit, treeOf(text));

  test(`${name}: only what is edited changes, with LF or CRLF`, (t) => {
    if (process.env.UPDATE_GOLDEN) writeFileSync(goldenFile(name), textOf(edited(BEFORE)));
    const golden = readFileSync(goldenFile(name), 'utf8');
    t.is(textOf(edited(BEFORE)), golden);
    t.is(textOf(edited(BEFORE.replaceAll('\n', '\r\n'))), golden.replaceAll('\n', '\r\n'));
  });

  withNginx(`${name}: nginx accepts the result`, async (t) => {
    const { cert, key } = await makeCertificate(t);
    const tree = withFile(
      withFile(edited(BEFORE), 'certificates/shop.crt', cert),
      'certificates/shop.key',
      key,
    );
    t.like(await testTree(t, tree), { ok: true, stderr: '' });
  });
}

withNginx('the starter configuration draws no warning from us or from nginx', async (t) => {
  t.deepEqual(checkTree(starterTree()), []);
  t.like(await testTree(t, starterTree()), { ok: true, stderr: '' });
});
