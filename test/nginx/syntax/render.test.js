import test from 'ava';
import fc from 'fast-check';
import {
  appendTo,
  applySplices,
  Configuration,
  firstHttpPort,
  renderForNode,
  replaceDirective,
  statement,
} from '../../../src/nginx/syntax/index.ts';
import { SEED, textOf, treeOf } from './support.js';

const render = (text, variables) => renderForNode(treeOf(text), { variables });

test("a node's values stay text, and no line moves", (t) => {
  const value = fc.string({ unit: fc.constantFrom(...'an;{}#"\'\\ \né') });
  const source = 'a ${gatewright_k} "x\n${gatewright_k}" \'${gatewright_k}y\'; # ${gatewright_none}\nb;';
  fc.assert(
    fc.property(value, (k) => {
      t.like(new Configuration(render(source, { k })).children(), [
        { args: [k, `x\n${k}`, `${k}y`] },
        { line: 3 },
      ]);
    }),
    { seed: SEED, numRuns: 500 },
  );
});

test('an IPv6 address gets brackets where a port can follow', (t) => {
  const tree = render('listen ${gatewright_address}:80; allow ${gatewright_address};', { address: '::1' });
  t.is(textOf(tree), 'listen [::1]:80; allow ::1;');
});

test('a value that is unknown, or could not stay text, is refused with its place', (t) => {
  t.throws(() => render('\na ${gatewright_constructor};', {}), {
    message: /^nginx.conf:2: .*--var constructor=/,
  });
  t.throws(() => render('a ${gatewright_k};', { k: '$host' }), { message: /^nginx.conf:1: .*holds a "\$"/ });
  t.throws(() => render('init_by_lua_block { a = "${gatewright_k}" }', { k: '' }), { message: /Lua code/ });
});

test('includes and certificates are pointed at the staged files', (t) => {
  const lines = (...paths) =>
    paths.map((path, n) => `${n < 4 ? 'include' : 'ssl_certificate'} ${path};`).join('\n');
  const main = lines(
    '/etc/nginx/d/*',
    '/usr/m',
    '/srv/*',
    'z/${gatewright_k}',
    'certificates/a.crt',
    'old.crt',
  );
  const tree = treeOf({ 'nginx.conf': main, 'd/a': '', '_outside/usr/m': '', 'z/eu': '' }, '/etc/nginx');
  const rendered = (folder) => textOf(renderForNode(tree, { variables: { k: 'eu' }, folder }));
  t.is(
    rendered(),
    lines('d/*', '_outside/usr/m', '/srv/*', 'z/eu', 'certificates/a.crt', '/etc/nginx/old.crt'),
  );
  t.is(
    rendered('/s'),
    lines('/s/d/*', '/s/_outside/usr/m', '/srv/*', '/s/z/eu', '/s/certificates/a.crt', '/etc/nginx/old.crt'),
  );
  t.regex(rendered('/a [1]'), /^include "\/a \\\[1\]\/d\/\*";/);
});

test('directives are removed and added without moving a line', (t) => {
  const tree = treeOf('pid\n/run/a;\nhttp { # end\n}');
  const [pid, http] = new Configuration(tree).children();
  const changed = applySplices(tree, [
    appendTo(http, statement('include', 'a b')),
    replaceDirective(tree, pid),
  ]);
  t.is(textOf(changed), '\n\nhttp { # end\ninclude "a b"; }');
});

test('the first HTTP port skips TLS, sockets and streams', (t) => {
  const portOf = (server) =>
    firstHttpPort(treeOf(`stream { server { listen 53; } } http { server { ${server} } }`));
  t.is(portOf('listen 443 ssl; listen unix:/a:1; listen [::]:81;'), 81);
  t.is(portOf('listen ${gatewright_address}:82;'), 82);
  t.is(portOf('listen [::1];'), 80);
  t.is(portOf(''), 80);
  t.is(portOf('listen ${gatewright_port};'), undefined);
});
