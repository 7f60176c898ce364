import test from 'ava';
import fc from 'fast-check';
import { z } from 'zod';
import {
  applyEdit,
  editSchema,
  followedServices,
  readStructure,
  starterTree,
  structureSchema,
  withInstances,
} from '../../../src/nginx/edits/index.ts';
import { SEED, textOf, treeOf } from '../syntax/support.js';

const addLocation = (location) => ({ op: 'addLocation', hostId: 0, location });
const setUpstream = (upstream) => ({ op: 'setUpstream', name: 'app', upstream });
const updateHost = (host) => ({ op: 'updateHost', hostId: 0, host });

test("users' text is read back as it was given, in any layout", (t) => {
  const text = fc.string({ unit: fc.constantFrom(...'an$#;{}"\'\\ é'), minLength: 1 });
  const host = fc.record({ names: fc.array(text), index: fc.array(text), root: fc.option(text) });
  const layout = fc.constantFrom(
    'http{server{}}',
    'http { server { root a; index # b\n c; } }',
    textOf(starterTree()),
  );
  fc.assert(
    fc.property(layout, fc.array(host, { minLength: 1, maxLength: 3 }), text, (main, hosts, url) => {
      const location = { match: 'regex', path: url, handler: { type: 'proxy', url } };
      const edits = [addLocation(location), ...hosts.map(updateHost)];
      const [read, ...others] = readStructure(
        edits.reduce(applyEdit, treeOf({ 'nginx.conf': main, 'mime.types': '' })),
      ).hosts;
      t.deepEqual({ names: read.names, index: read.index, root: read.root }, { ...hosts.at(-1) });
      t.like(read.locations.at(-1), location);
      t.deepEqual(others, []);
    }),
    { seed: SEED, numRuns: 200 },
  );
});

const REFUSALS = [
  [updateHost({ root: 'a\nb' }), 'invalid', /^host.root: must be one line/],
  [updateHost({ certificate: '../a' }), 'invalid', /^host.certificate: /],
  [updateHost({ rot: 'a' }), 'invalid', /rot/],
  [{ op: 'removeHost', hostId: 1 }, 'missing', /no virtual host 1/],
  [addLocation({ path: '/' }), 'conflict', /already has the location/],
  [addLocation({ path: '~a' }), 'invalid', /as a prefix/],
  [addLocation({ path: '/a', directives: ['} location /b {'] }), 'invalid', /directive 1: unexpected "}"/],
  [addLocation({ path: '/a', directives: ['a; # b'] }), 'invalid', /exactly one directive/],
  [setUpstream({ servers: [{ address: 'a', backup: true }] }), 'invalid', /no backup/],
  [setUpstream({ serviceId: 'a', servers: [{ address: 'a' }] }), 'invalid', /not both/],
  [setUpstream({ serviceId: 'a\n}' }), 'invalid', /^upstream.serviceId: /],
];

for (const [edit, kind, message] of REFUSALS) {
  test(`refuses ${JSON.stringify(edit)}`, (t) => {
    t.is(t.throws(() => applyEdit(starterTree(), edit), { message }).kind, kind);
  });
}

test('an upstream that is in use cannot be removed', (t) => {
  const tree = treeOf(
    'http { upstream app { server a; }\nserver { location / { proxy_pass http://app/x; } } }',
  );
  t.throws(() => applyEdit(tree, { op: 'removeUpstream', name: 'app' }), {
    message: /^nginx.conf:2: .*in use/,
  });
});

test('an edit reaches into an included file, unless other places share it', (t) => {
  const treeWith = (hosts) =>
    treeOf({ 'nginx.conf': `http { ${'server { include a; }'.repeat(hosts)} }`, a: 'root x;' });
  t.is(textOf(applyEdit(treeWith(1), updateHost({ root: 'y' })), 'a'), 'root y;');
  t.throws(() => applyEdit(treeWith(2), updateHost({ root: 'y' })), {
    message: /^a:1: .*included more than once/,
  });
});

test('bytes that are not UTF-8 survive an edit beside them', (t) => {
  const bytes = (root) => Buffer.from(`http { server { # \xe9\n root ${root}; index \xff; } }`, 'latin1');
  const tree = applyEdit(treeOf({ 'nginx.conf': bytes('a') }), updateHost({ root: 'b' }));
  t.deepEqual(tree.files.get('nginx.conf'), bytes('b'));
});

test('a host names its certificate', (t) => {
  const tree = applyEdit(starterTree(), updateHost({ certificate: 'shop' }));
  t.regex(
    textOf(tree),
    /ssl_certificate certificates\/shop\.crt;\s+ssl_certificate_key certificates\/shop\.key;/,
  );
  t.is(readStructure(tree).hosts[0].certificate, 'shop');
  t.deepEqual(applyEdit(tree, updateHost({ certificate: null })), starterTree());
});

test('an upstream follows a service, changes it, and stops', (t) => {
  const fixed = { serviceId: null, servers: [{ address: '10.0.0.1:80' }] };
  const first = applyEdit(starterTree(), setUpstream(fixed));
  const following = [{ serviceId: 'a' }, { serviceId: 'b' }].map(setUpstream).reduce(applyEdit, first);
  t.deepEqual(followedServices(following), ['b']);
  t.like(structureSchema.parse(readStructure(following)).upstreams, [{ serviceId: 'b' }]);
  t.is(textOf(applyEdit(following, setUpstream(fixed))), textOf(first));
});

test('instances become servers on the same line, and bad ones are left out', (t) => {
  const upstream = (servers) => `http { upstream a { # gatewright:service orders\n${servers}\n} }`;
  const filled = (instances) => textOf(withInstances(treeOf(upstream('server old;')), () => instances));
  const at = (host, port = 80) => ({ host, port });
  const bad = [at('a; }'), at('unix'), at('$host'), at('999.1.1.1'), at(''), at('a', 0), at('a', 1.5)];
  t.is(
    filled([at('::1'), at('10.0.0.2'), at('10.0.0.2'), ...bad]),
    upstream('server 10.0.0.2:80; server [::1]:80;'),
  );
  t.is(filled(bad), upstream('server 127.0.0.1:1 down;'));
});

test('the schemas can be described as JSON Schema', (t) => {
  t.is(z.toJSONSchema(editSchema, { io: 'input' }).oneOf.length, editSchema.options.length);
  t.deepEqual(z.toJSONSchema(structureSchema).required, ['settings', 'hosts', 'upstreams']);
});
