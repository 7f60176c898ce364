// `check` on what real Spring projects hold besides the gateway's keys.
import { writeFile } from 'node:fs/promises';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import test from 'ava';
import { ConfigReader } from '../../src/app/config-reader.ts';
import { VOCABULARY } from '../../src/app/config.ts';
import { readOwnRepository } from '../../src/app/estate/own-repository.ts';
import { otherProfilesNote, unservedPages } from '../../src/cli/check/project-findings.ts';
import { startFindings } from '../../src/cli/check/start-findings.ts';
import { convertConfig } from '../../src/config/convert/convert.ts';
import { runCli } from '../support/cli.js';
import { tempFolder, writeFiles } from '../support/files.js';

const clientOf = (name, more = '') =>
  `spring.application.name: ${name}\nspring.cloud.config.uri: http://config:8888\n${more}`;
const SERVER = 'spring.cloud.config.server';
const ESTATE = {
  'gateway.yml': clientOf('edge', 'zuul.prefix: ${shared.prefix}'),
  'eureka.yml': clientOf('discovery'),
  'config.yml': `spring.profiles.active: native\n${SERVER}.native.search-locations: classpath:/repo`,
  'repo/application.yml': 'shared.prefix: /api',
  'repo/edge.yml': 'zuul.routes.a: /a/**\nribbon.ReadTimeout: 5000\njwt.secret: hunter2',
  'repo/discovery.yml': 'server.port: 8700\nsecurity.user.password: hunter3',
};

async function readerOf(t, files, config = 'application.yml') {
  const folder = await tempFolder(t, files);
  return { folder, reader: new ConfigReader({ config: join(folder, config), env: {} }) };
}

async function estateIn(folder, env = {}) {
  const [config, eureka, configServer] = ['gateway', 'eureka', 'config'].map((name) =>
    join(folder, `${name}.yml`),
  );
  const options = { config, eureka, configServer, env };
  const reader = new ConfigReader(options);
  return { reader, options, ...(await readOwnRepository(reader, await reader.estate())) };
}

test("check reads the gateway's routes and Eureka's password from the repository", async (t) => {
  const flags = '--config gateway.yml --eureka eureka.yml --config-server config.yml'.split(' ');
  const { code, stdout, stderr } = await runCli(t, ['check', ...flags], { cwd: await tempFolder(t, ESTATE) });
  t.is(code, 0, stderr);
  t.regex(stdout, /^ +remote\/edge.yml:1 +zuul.routes.a +as routes.a$/m);
  t.regex(stdout, /^warning: SECURITY: .*edge.yml:3: jwt.secret/m);
  t.regex(stdout, /^note: the registry will serve http:\/\/\*:8700\/eureka\/, with a password$/m);
  t.regex(stdout, /is valid, .*: 1 route,/);
  t.notRegex(stdout, /hunter|not checked|only local|(ReadTimeout|defaultZone): the default differs/);
});

test('a remote repository is not called, and a clone takes its place', async (t) => {
  const folder = await tempFolder(t, {
    ...ESTATE,
    'gateway.yml': clientOf('edge', 'spring.cloud.config.label: gone,live'),
    'config.yml': `${SERVER}.git: { uri: 'https://git.invalid/config.git', default-label: live }`,
  });
  const unread = await estateIn(folder);
  t.is(unread.remote, undefined);
  t.is(
    unread.notes.filter((note) => /not checked: its repository is not on this machine/.test(note)).length,
    2,
  );

  const cwd = join(folder, 'repo');
  for (const command of ['init -qb live', 'add .', '-c user.name=a -c user.email=a@a.test commit -qm a'])
    execFileSync('git', command.split(' '), { cwd });
  const { reader, remote, notes } = await estateIn(folder, { SPRING_CLOUD_CONFIG_SERVER_GIT_URI: cwd });
  t.deepEqual(notes, []);
  t.like((await reader.load(remote)).config, { routes: [{ id: 'a' }], registry: { port: 8700 } });
});

test('a client that would not get its settings is told why', async (t) => {
  for (const [files, why] of [
    [{ 'gateway.yml': 'spring.cloud.config.uri: http://config:9999' }, /does not have the port 8888/],
    [
      { 'gateway.yml': 'spring.cloud.config.discovery: { enabled: true, service-id: cfg }' },
      /looks for "cfg"/,
    ],
    [{ 'gateway.yml': clientOf('edge'), 'repo/edge.yml': 'a: [' }, /edge.yml:\d/],
    [{ 'gateway.yml': clientOf('edge'), 'repo/edge.yml': 'v: @project.version@' }, /edge.yml:1: Maven/],
    [{ 'gateway.yml': clientOf('other'), 'repo/application.yml': '' }, /no value for "other"/],
  ]) {
    const { notes, remote } = await estateIn(await tempFolder(t, { ...ESTATE, ...files }));
    t.is(remote, undefined);
    t.regex(notes.join(), why);
  }
});

test("a repository that is not there, and two servers' probes on one port, are reported", async (t) => {
  const probes = 'management.server.port: 9000\n';
  const backEnds = {
    folder: `spring.profiles.active: native\n${SERVER}.native.search-locations: file:/no/such`,
    git: `${SERVER}.git.uri: file:///no/such`,
  };
  for (const [kind, keys] of Object.entries(backEnds)) {
    const files = { 'gateway.yml': 'zuul.prefix: /a', 'eureka.yml': probes, 'config.yml': probes + keys };
    const { reader, options } = await estateIn(await tempFolder(t, files));
    t.like(await startFindings(await reader.load(), reader.file, options), [
      {
        key: `configServer.${kind}`,
        message: 'there is no folder /no/such here, so the config server would answer 503',
      },
      {
        key: 'registry.actuator.port',
        message: 'a start would fail, as configServer.actuator.port is the same',
      },
    ]);
  }
});

test("a project's empty files are passed over, but not one that becomes empty", async (t) => {
  const files = {
    'application.properties': '',
    'application-default.yml': '# soon',
    'bootstrap.yml': 'zuul.routes.a: /a/**',
  };
  const { folder, reader } = await readerOf(
    t,
    { ...files, 'application.yml': 'zuul.prefix: /api' },
    'application.properties',
  );
  for (let reads = 0; reads < 2; reads++) t.is((await reader.load()).config.routes.length, 1);
  await writeFile(join(folder, 'bootstrap.yml'), '');
  for (let reads = 0; reads < 2; reads++)
    await t.throwsAsync(reader.load(), { message: /bootstrap.yml: the file is empty/ });

  const alone = await readerOf(t, { 'application.yml': '' });
  await t.throwsAsync(alone.reader.load(), { message: /application.yml: the file is empty/ });
});

test('pages in static/ are reported, until the line that check gives is added', async (t) => {
  const file = 'zuul.routes.a: /a/**\n';
  const { folder, reader } = await readerOf(t, {
    'application.yml': file,
    'static/index.html': 'hi',
    'public/.keep': '',
  });
  const found = await unservedPages(await reader.load());
  t.deepEqual(
    found.map(({ place }) => place.file),
    [join(folder, 'static')],
  );
  await writeFiles(folder, { 'application.yml': file + found[0].message.split('\n')[1].trim() });
  const loaded = await reader.load();
  t.like(loaded.config.routes, [{ id: 'a' }, { static: { root: join(folder, 'static') } }]);
  t.deepEqual(await unservedPages(loaded), []);
});

test('profiles that are off are named', async (t) => {
  const { reader } = await readerOf(t, {
    'application.yml': 'spring.profiles.active: dev\n---\nspring.profiles: zone1\nzuul.prefix: /a',
    'application-dev.yml': 'zuul.prefix: /b',
    'application-prod.yml': 'zuul.prefix: /c',
  });
  t.is(
    await otherProfilesNote(await reader.load()),
    'these profiles are off, and --profiles checks them: prod, zone1',
  );
});

test('a guard that was switched off is no loss', async (t) => {
  for (const isOn of [true, false]) {
    const { reader } = await readerOf(t, {
      'application.yml': `zuul.prefix: /a\nsecurity.basic.enabled: ${isOn}`,
    });
    t.is(
      (await reader.load()).warnings.some(({ isSecurity }) => isSecurity),
      isOn,
    );
  }
});

test("a converted Eureka's file keeps its port under the flag that convert names", async (t) => {
  const folder = await tempFolder(t, {
    'e.yml':
      'server.port: 8700\neureka.server.enable-self-preservation: false\nspring.security.user.password: pw',
  });
  const { text, notes } = await convertConfig(VOCABULARY, join(folder, 'e.yml'));
  t.deepEqual(notes, [{ message: "this is a server's file, so give the result to --eureka" }]);
  await writeFiles(folder, { 'short.yml': text, 'gateway.yml': 'name: edge' });
  const reader = new ConfigReader({
    config: join(folder, 'gateway.yml'),
    eureka: join(folder, 'short.yml'),
    env: {},
  });
  t.like((await reader.load()).config.registry, { port: 8700, username: 'user', password: 'pw' });
});

test("OAuth keys in a server's file are not answered with a gateway's keys", async (t) => {
  const oauth = 'security.oauth2.resource.user-info-uri: http://127.0.0.1:9/user';
  const { reader } = await estateIn(await tempFolder(t, { ...ESTATE, 'eureka.yml': oauth }));
  t.like((await reader.estate()).eureka.warnings, [
    { message: 'has no effect: only spring.security.user guards this server', isSecurity: true },
  ]);
});
