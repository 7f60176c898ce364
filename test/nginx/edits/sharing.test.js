// Edits that touch what several hosts, or several names of a file, share.
import test from 'ava';
import {
  applyEdit,
  blindAddressRules,
  readStructure,
  withInstances,
} from '../../../src/nginx/edits/index.ts';
import { Configuration } from '../../../src/nginx/syntax/index.ts';
import { textOf, treeOf } from '../syntax/support.js';

const NODE = '${gatewright_address}';
const hosts = (...listens) => treeOf(`http {\n${listens.map((at) => `server { ${at} }\n`).join('')}}\n`);
const addHost = (tree, listen) => applyEdit(tree, { op: 'addHost', host: { listen: [listen] } });

test('a new host listens as the hosts on its port do', (t) => {
  for (const [existing, address] of [
    ['listen 80;', null],
    ['', null],
    ['listen *:80;', null],
    ['listen [::]:80; listen 0.0.0.0:80;', null],
    ['listen 10.0.0.5;', '10.0.0.5'],
    [`listen ${NODE}:80;`, NODE],
    ['listen 81;', NODE],
  ]) {
    t.like(
      readStructure(addHost(hosts(existing), { port: 80 })).hosts[1].listen,
      [{ address, port: 80 }],
      existing,
    );
  }
});

test('a listen that would change what another host gets is refused', (t) => {
  const tree = hosts('listen 81;', 'listen 80; server_name shop.test;');
  for (const [listen, message] of [
    [{ address: NODE }, /^On port 80, the host "shop.test" at nginx.conf:3 listens on every address/],
    [{ address: '10.0.0.5' }, /would lose all requests to 10.0.0.5/],
    [{ tls: true }, /does not use TLS/],
    [{ options: ['proxy_protocol'] }, /does not use proxy_protocol/],
    [{ options: ['http2'] }, /does not use http2/],
  ]) {
    t.is(t.throws(() => addHost(tree, { port: 80, ...listen }), { message }).kind, 'conflict');
  }
  const move = (options) =>
    applyEdit(tree, { op: 'updateHost', hostId: 0, host: { listen: [{ port: 80, options }] } });
  t.throws(() => move([]), { message: /replace the host "shop.test" .* as the default/ });
  t.regex(textOf(move(['default_server'])), /listen 80 default_server;/);
});

test('a host cannot take TLS away from the others on its port', (t) => {
  const remove = { op: 'removeHost', hostId: 0 };
  const move = { op: 'updateHost', hostId: 0, host: { listen: [{ port: 444 }] } };
  for (const edit of [remove, move]) {
    t.throws(() => applyEdit(hosts('listen 443 ssl;', 'listen 443;'), edit), {
      message: /has TLS only through/,
    });
    t.notThrows(() => applyEdit(hosts('listen 443 ssl;', 'listen 443 ssl;'), edit));
  }
});

test('a form that changes a link changes its file', (t) => {
  const site = 'server { listen 80; }';
  const files = { 'nginx.conf': 'http { include on; }', on: site, off: site };
  const tree = { ...treeOf(files), links: new Map([['on', 'off']]) };
  const edit = { op: 'updateHost', hostId: 0, host: { names: ['shop.test'] } };
  const edited = applyEdit(tree, edit);
  t.regex(textOf(edited, 'off'), /shop\.test/);
  t.is(textOf(edited, 'on'), textOf(edited, 'off'));
  const twice = { ...tree, ...treeOf({ ...files, 'nginx.conf': 'http { include on; include off; }' }) };
  t.throws(() => applyEdit(twice, { op: 'removeHost', hostId: 0 }), { message: /included more than once/ });
});

test('a followed upstream keeps its backup servers and parameters', (t) => {
  const servers =
    'server 10.0.0.1:80 max_fails=7 route=a; server 10.0.0.9:80 backup; server 10.0.0.2:80 weight=3;';
  const serversOf = (tree, ...hosts) =>
    textOf(withInstances(tree, () => hosts.map((host) => ({ host, port: 80 })))).match(/server [^;]+/g);
  const written = treeOf(`http { upstream a { # gatewright:service a\n${servers} } }`);
  t.deepEqual(serversOf(written, '10.0.0.2', '10.0.0.3'), [
    'server 10.0.0.2:80 weight=3',
    'server 10.0.0.3:80 max_fails=7',
    'server 10.0.0.9:80 backup',
  ]);
  t.deepEqual(serversOf(written), ['server 127.0.0.1:1 down', 'server 10.0.0.9:80 backup']);

  const follow = { op: 'setUpstream', name: 'a', upstream: { serviceId: 'a' } };
  const byForm = applyEdit(treeOf(`http { upstream a { ${servers} } }`), follow);
  t.deepEqual(serversOf(byForm, '10.0.0.3'), ['server 10.0.0.3:80 max_fails=7', 'server 10.0.0.9:80 backup']);
  const [{ servers: backups }] = readStructure(written).upstreams;
  t.deepEqual(applyEdit(written, { ...follow, upstream: { serviceId: 'a', servers: backups } }), written);
});

test("rules on the client's address draw a warning until nginx can learn it", (t) => {
  const warns = (http, server = '') =>
    blindAddressRules(new Configuration(treeOf(`http { ${http} server { ${server} } }`))).length > 0;
  const learns = 'set_real_ip_from 10.0.0.1; real_ip_header X-Forwarded-For;';
  for (const rule of [
    'deny 10.0.0.2;',
    'limit_req_zone $binary_remote_addr zone=a:1m;',
    'geo $a {}',
    'upstream a { ip_hash; }',
  ]) {
    t.deepEqual([warns(rule), warns(rule + learns), warns(rule, learns)], [true, false, false], rule);
  }
  t.true(warns('set_real_ip_from 10.0.0.1;', 'location / { allow ::1; }'));
  t.false(warns('log_format a $remote_addr;', 'location ~ /\\. { deny all; }'));
});

test('a form cannot give two hosts on one socket the same name', (t) => {
  const tree = hosts(
    'listen 80; server_name a.test;',
    'listen 80; server_name b.test;',
    'listen 81; server_name b.test;',
  );
  const add = (names, port) => ({ op: 'addHost', host: { names, listen: [{ port }] } });
  const update = (hostId, host) => ({ op: 'updateHost', hostId, host });
  for (const edit of [
    add(['B.test'], 80),
    add(['.b.test'], 80),
    update(0, { names: ['b.test'] }),
    update(2, { listen: [{ port: 80 }] }),
  ]) {
    t.is(
      t.throws(() => applyEdit(tree, edit), { message: /^On port 80, the host "b.test" at nginx.conf:3 has/ })
        .kind,
      'conflict',
    );
  }
  for (const edit of [
    add(['a.test'], 81),
    add(['*.b.test'], 80),
    update(1, { names: ['b.test', 'c.test'] }),
  ]) {
    t.notThrows(() => applyEdit(tree, edit));
  }
  const twins = hosts('listen 80; server_name a.test;', 'listen 80; server_name a.test;');
  t.notThrows(() => applyEdit(twins, update(0, { names: ['a.test', 'b.test'] })), 'A clash that was there');
});
