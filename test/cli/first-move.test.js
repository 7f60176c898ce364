// What a user meets while moving a project that still lies in its Maven layout.
import { join } from 'node:path';
import test from 'ava';
import { ConfigReader } from '../../src/app/config-reader.ts';
import { unloadedFilters } from '../../src/cli/check/project-findings.ts';
import { asHtml } from '../../src/cli/compare/html.ts';
import { asText } from '../../src/cli/compare/text.ts';
import { runCli, spawnCli } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { until } from '../support/wait.js';

const RESOURCES = 'src/main/resources';
const FILE = `${RESOURCES}/application.yml`;
const FILTER = "export default { type: 'pre', run() {} };";

test("check names filters at the project's root that are not loaded", async (t) => {
  const cwd = await tempFolder(t, { [FILE]: 'zuul.routes.a: /a/**', 'filters/guard.ts': FILTER });
  const { stdout } = await runCli(t, ['check', '--config', FILE], { cwd });
  t.regex(
    stdout,
    /not loaded. Add --filters filters to each command, or move them to src.main.resources.filters/,
  );
  t.deepEqual(await unloadedFilters(join(cwd, FILE), join(cwd, 'filters')), []);
});

test('so does start', async (t) => {
  const cwd = await tempFolder(t, { [FILE]: 'zuul.routes.a: /a/**', 'filters/guard.ts': FILTER });
  const cli = spawnCli(t, ['start', '--config', FILE, '--port', '0', '--registry-port', '0'], { cwd });
  await until(() => (cli.stdout + cli.stderr).includes('not loaded'));
  t.regex(cli.stdout + cli.stderr, /filters: these filters are not loaded. Add --filters filters/);
});

test("Maven's own filters are not taken for the gateway's", async (t) => {
  const root = await tempFolder(t, { [FILE]: '', 'filters/dev.properties': 'a=b' });
  t.deepEqual(await unloadedFilters(join(root, FILE), join(root, RESOURCES, 'filters')), []);
});

for (const prefix of ['classpath:', 'classpath:/', 'file:', '']) {
  test(`a file can be named as ${prefix}key.pem`, async (t) => {
    const name = `'${prefix}key.pem'`;
    const root = await tempFolder(t, {
      [FILE]: `auth.jwt.publicKey: ${name}\nserver.tls: { cert: ${name}, key: ${name} }`,
    });
    const { config } = await new ConfigReader({ config: join(root, FILE), env: {} }).load();
    const path = join(root, RESOURCES, 'key.pem');
    t.is(config.auth.jwt.publicKey.file, path);
    t.is(config.server.tls.cert, path);
  });
}

test('compare prints one example of a difference that several routes share', (t) => {
  const group = (route, cause, old, now) => ({
    route,
    cause,
    count: 2,
    example: { request: `GET ${route}`, old, new: now, curl: 'curl' },
  });
  const groups = [
    group('/a', 'header x-tenant is missing', 'one', undefined),
    group('/a', 'field $.port differs', '1', '2'),
    group('/b', 'header x-tenant is missing', 'two', undefined),
    group('/b', 'field $.port differs', '1', '2'),
    group('/c', 'field $.port differs', '1', '3'),
  ];
  const notes = { skipped: {}, noise: {}, statuses: {}, unreadable: { count: 0, examples: [] } };
  const comparison = { old: 'old', new: 'new', groups, total: 6, different: 6, complete: true, ...notes };
  t.deepEqual(
    Array.from(asHtml(comparison).matchAll(/<summary>(.*)<\/summary>/g), ([, text]) =>
      text.match(/\/[abc](?=<)/g),
    ),
    [['/a', '/b'], ['/a', '/b'], ['/c']],
  );
  const lines = asText(comparison).split('\n');
  t.deepEqual(
    lines.filter((line) => line.endsWith('requests)')),
    [
      '/a: header x-tenant is missing (2 requests)',
      '  also on /b (2 requests)',
      '/a: field $.port differs (2 requests)',
      '  also on /b (2 requests)',
      '/c: field $.port differs (2 requests)',
    ],
  );
});

test("check says once that the config server's keys were not read", async (t) => {
  const cwd = await tempFolder(t, {
    'routes.yml': 'spring.cloud.config.uri: http://config:8888',
    'config.yml': 'spring.cloud.config.server.git.uri: https://git.invalid/config.git',
  });
  for (const [flags, said] of [
    [[], /^warning: only local files were read/],
    [['--config-server', 'config.yml'], /^warning: .* not checked: its repository is not on this machine/],
  ]) {
    const { stdout } = await runCli(t, ['check', ...flags], { cwd });
    const lines = stdout.split('\n').filter((line) => /only local|not asked|not checked/.test(line));
    t.is(lines.length, 1, stdout);
    t.regex(lines[0], said);
  }
});
