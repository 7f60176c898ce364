import { join } from 'node:path';
import test from 'ava';
import { configOf, errorsOf, lines, load } from './support.js';

const paths = ({ routes }) => routes.map(({ path }) => path);

for (const [text, expected] of [
  ['${A}', 'env'],
  ['${B:x}-${B:}', 'x-'],
  ['${B:${C:http://a:1}}', 'http://a:1'],
  ['${my.own-key}', 'file'],
  ['${my.${WHICH}}', 'file'],
  ['${my.other-key}', 'over'],
  ['${my.list}', 'a,b'],
  ['\\${A}', '${A}'],
  ['${RAW}', '${A}'],
  ['${constructor:none}', 'none'],
]) {
  test(`${text} gives ${expected}`, async (t) => {
    const env = { A: 'env', WHICH: 'ownKey', MY_OTHERKEY: 'over', RAW: '${A}' };
    const file = `spring.x: 1\nmy: { ownKey: file, other-key: file, list: [a, b] }\ninfo.v: ${text}`;
    t.is((await configOf(t, file, { env })).info.v, expected);
  });
}

test('a placeholder without a value is an error only where it is used', async (t) => {
  t.deepEqual(await errorsOf(t, 'server.port: ${PORT}\nspring.datasource.url: ${DB}'), [
    'routes.yml:1: server.port: ${PORT} is not set; set it, or give a default as in ${PORT:value}',
  ]);
  t.is((await configOf(t, 'server.port: ${PORT}', { env: { SERVER_PORT: '5' } })).server.port, 5);
  t.is((await configOf(t, 'name: ${NAME:edge}')).name, 'edge');
});

test('a short file may have keys of its own for placeholders to use', async (t) => {
  t.is((await configOf(t, 'ports: { web: 5 }\nserver.port: ${ports.web}')).server.port, 5);
});

test('random values differ from each other, and outlast a reload', async (t) => {
  const file = 'info:\n  a: ${random.uuid}\n  b: ${random.uuid}\n  c: ${random.int(5,6)}\n  d: ${info.a}';
  const { info } = await configOf(t, file);
  t.not(info.a, info.b);
  t.like(info, { c: '5', d: info.a });
  t.deepEqual((await configOf(t, `name: changed\n${file}`)).info, info);
});

test('the environment overrides keys and adds them, and moves no route', async (t) => {
  const env = {
    SERVER_PORT: '81',
    ZUUL_STRIP_PREFIX: 'false',
    ZUUL_IGNOREDSERVICES_0_: 'x',
    ZUUL_ROUTES_MYUSERS_URL: 'http://a:1',
    ZUUL_ROUTES_NEW_ONE_SERVICE_ID: 'n',
    GATEWRIGHT_LOG_LEVEL: 'debug',
    ORDER_SERVICE_RIBBON_LISTOFSERVERS: 'b:2',
    NAME: 'not ours',
    REGISTRY_PORT: '1',
    GATEWRIGHT_TOKEN: 'not a key',
    GATEWRIGHT_REGISTRY_PORT: 'tcp://10.0.0.1:8761',
  };
  const config = await configOf(t, 'zuul: { ignored-services: [a, b], routes: { a: /a, my-users: /u/** } }', {
    env,
  });
  t.like(config, {
    name: 'gatewright',
    server: { port: 81 },
    registry: { port: 8761 },
    log: { level: 'debug' },
    routes: [{ path: '/a' }, { path: '/u/**', url: 'http://a:1' }, { path: '/new-one/**', serviceId: 'n' }],
  });
  t.false(config.routing.stripPrefix);
  t.deepEqual(config.routing.ignoredServices, ['x']);
  t.deepEqual(config.services.get('order-service').instances, [{ url: 'http://b:2' }]);
});

test('a bad variable is named', async (t) => {
  t.deepEqual(await errorsOf(t, 'routes: {}', { env: { SERVER_PORT: 'x' } }), [
    'environment variable SERVER_PORT: server.port: expected a port from 0 to 65535',
  ]);
});

test('a later document wins: maps merge, lists are replaced, and its routes come first', async (t) => {
  const config = await configOf(
    t,
    `zuul: { ignored-headers: [a, b, c], routes: { a: /a, b: { path: /b, strip-prefix: false } } }
---
routing.ignoredHeaders: [d]
routes: { c: /c, b.stripPrefix: true }
---`,
  );
  t.deepEqual(config.routing.ignoredHeaders, ['d']);
  t.deepEqual(paths(config), ['/c', '/b', '/a']);
  t.true(config.routes[1].stripPrefix);
});

test('a key set twice in one document gets a warning, and the last value', async (t) => {
  const { config, warnings } = await load(t, { 'a.properties': 'zuul.prefix=/a\nrouting.prefix=/b' });
  t.is(config.routing.prefix, '/b');
  t.deepEqual(lines(warnings), ['a.properties:2: routing.prefix: overrides zuul.prefix at a.properties:1']);
});

for (const [condition, profiles, applies] of [
  ['default', [], true],
  ['a', [], false],
  ['a, b', ['b'], true],
  ['!a', ['b'], true],
  ['b, !a', ['a', 'b'], false],
  ['a & b', ['a'], false],
  ['a & (b | !c)', ['a'], true],
]) {
  test(`a document for "${condition}" under [${profiles}]`, async (t) => {
    for (const key of ['spring.profiles', 'spring.config.activate.on-profile']) {
      const { name } = await configOf(t, `name: base\n---\n${key}: '${condition}'\nname: special`, {
        profiles,
      });
      t.is(name, applies ? 'special' : 'base');
    }
  });
}

test('profiles come from the option, the environment or the file, and bring their files', async (t) => {
  const files = {
    'routes.yml': "spring.profiles: { active: '${STAGE:a}', include: base, group.c: [b] }\nname: none",
    'routes-a.yml': 'name: a',
    'routes-b.properties': 'name=b',
    'routes-base.yml': 'name: base\nserver.port: 1',
  };
  const loaded = await load(t, files);
  t.like(loaded.config, { name: 'a', server: { port: 1 } });
  t.true(loaded.files.includes(join(loaded.folder, 'routes-a.properties')));
  t.is((await configOf(t, files, { env: { STAGE: 'b' } })).name, 'b');
  t.is((await configOf(t, files, { env: { SPRING_PROFILES_ACTIVE: 'b,a' } })).name, 'a');
  t.is((await configOf(t, files, { env: { SPRING_PROFILES_ACTIVE: 'a' }, profiles: ['c'] })).name, 'b');
});

test("application.yml brings Spring's other files, in Spring's order", async (t) => {
  const config = await configOf(t, {
    'application.yml': 'server.port: 1\nzuul.prefix: /yml',
    'application.properties': 'zuul.prefix=/properties',
    'bootstrap.yml': 'spring.application.name: boot\nserver.port: 2',
  });
  t.like(config, { name: 'boot', server: { port: 1 }, routing: { prefix: '/properties' } });
});
