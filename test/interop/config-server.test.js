// A real Spring Cloud Config server and ours, asked the same about the same repositories.
import { parse } from 'yaml';
import { gitRepository, startServer } from '../config-server/support.js';
import { tempFolder } from '../support/files.js';
import { request } from '../support/http.js';
import { needs } from '../support/programs.js';
import { FILES, SEARCH_PATHS } from './support/config-files.js';
import { startSpringConfigServer } from './support/config-server.js';
import { fileScope } from './support/scope.js';

const test = needs('git', 'java', 'mvn');
const scope = fileScope(test);

const SERVER = 'spring.cloud.config.server';
const APPLICATIONS = [
  ...['orders', 'billing', 'order-history', 'grouped', 'including', 'importing', 'layered', 'empty', 'types'],
  ...['nobody', 'application', 'orders,billing', 'special-offers', 'audit'],
];
const PROFILES = ['default', 'dev', 'prod,eu', 'eu,dev,prod'];

let main, servers;

/** Both servers get the very same keys. */
async function startBoth(t, properties) {
  const spring = await startSpringConfigServer(undefined, { properties });
  t.teardown(() => spring.stop('SIGKILL'));
  return { spring, ours: await startServer(t, undefined, properties) };
}

test.before(async () => {
  main = await gitRepository(scope, FILES);
  await main.git('tag', 'v1');
  await main.git('tag', '--annotate', '--message=Release', 'v1.1');
  await main.git('push', '--tags', 'origin');
  await main.git('checkout', '-b', 'feature/x');
  await main.commit({ 'orders.yml': 'winner: feature\n' });
  await main.git('checkout', 'main');
  await main.commit({ 'orders-dev.yml': 'winner: the second commit\n' });
  const other = await gitRepository(scope, { 'application.yml': 'winner: other\n' }, { branch: 'master' });
  servers = await startBoth(scope, {
    [`${SERVER}.git.uri`]: main.uri,
    [`${SERVER}.git.search-paths`]: SEARCH_PATHS,
    [`${SERVER}.git.repos.special.pattern`]: 'special-*,audit/prod',
    [`${SERVER}.git.repos.special.uri`]: other.uri,
    [`${SERVER}.overrides.forced`]: 'by the server',
  });
});

/** For a file of several documents, Spring lets its description of a resource slip into the source's name. */
function tidy(text) {
  return text
    .replace(/Config resource 'file \[[^']*?config-repo-\d+\/([^']*)' via location '[^']*'/g, '$1')
    .replace(/Config resource 'file \[([^']*)\]' via location '[^']*'/g, 'file:$1');
}

/** Compares status and body. Error bodies differ: ours name the cause. */
async function compare(t, { spring, ours }, paths, { read = tidy, headers } = {}) {
  const outcome = ({ status, text }) => (status === 200 ? read(text).split(/(?="name")/) : status);
  for (const path of paths) {
    const expected = outcome(await request(spring.url + path, { headers }));
    t.deepEqual(outcome(await ours.get(path, { headers })), expected, path);
  }
}

const table = (rows, columns, join) => rows.flatMap((row) => columns.map((column) => join(row, column)));

test.serial('every application has the same environment in every profile', async (t) => {
  const paths = table(APPLICATIONS, PROFILES, (name, profiles) => `/${name}/${profiles}`);
  await compare(t, servers, paths);
  for (const path of paths) t.is((await servers.ours.get(path)).status, 200, path);
});

test.serial('branches, tags, commits and unknown labels give the same', async (t) => {
  const labels = ['main', 'v1', 'v1.1', 'feature(_)x', 'origin(_)main', 'master', 'none'];
  labels.push(main.first, main.first.slice(0, 10));
  await compare(
    t,
    servers,
    table(
      labels,
      ['orders/dev', 'billing/prod,eu', 'special-offers/dev'],
      (label, name) => `/${name}/${label}`,
    ),
  );
  const renderings = labels.map((label) => `/${label}/orders-dev.properties`);
  await compare(t, servers, [...renderings, '/orders/dev/main,feature(_)x', '/orders/dev/v1,none']);
});

test.serial("the form that Spring's client asks for has the same values", async (t) => {
  await compare(t, servers, ['/orders/prod,eu', '/types/default'], {
    headers: { accept: 'application/vnd.spring-cloud.config-server.v2+json' },
    // Spring has no origin for an empty map, and for the rest it has a line and a column.
    read: (text) => tidy(text).replace(/\{"value":(.*?),"origin":"[^"]+"\}/g, '$1'),
  });
});

test.serial('the renderings are the same', async (t) => {
  const names = ['orders-dev', 'orders-prod,eu', 'order-history-dev', 'types-default', 'nobody-default'];
  const renderings = (...endings) => table(names, endings, (name, ending) => `/${name}.${ending}`);
  await compare(t, servers, renderings('properties', 'json', 'json?resolvePlaceholders=false'));
  // The two quote and fold differently.
  const read = (text) => JSON.stringify(parse(text), null, 1);
  await compare(t, servers, renderings('yml', 'yaml?resolvePlaceholders=false'), { read });
});

test.serial('plain files are the same', async (t) => {
  const files = ['nginx.conf', 'nginx.conf?resolvePlaceholders=false', 'logback.xml', 'shared/logback.xml'];
  files.push('orders.yml', 'none.txt');
  const paths = table(
    ['dev', 'prod', 'default,dev'],
    files,
    (profile, file) => `/orders/${profile}/main/${file}`,
  );
  await compare(t, servers, [
    ...paths,
    '/orders/dev/nginx.conf?useDefaultLabel',
    '/orders/dev/v1/nginx.conf',
  ]);
  await compare(t, servers, ['/orders/prod/main/logo.bin', '/orders/prod/main/nginx.conf'], {
    headers: { accept: 'application/octet-stream' },
  });
});

test.serial('folders, combined with a repository, give the same', async (t) => {
  const [first, second] = [
    await tempFolder(t, { ...FILES, 'v1/orders.yml': 'winner: the label\n' }),
    await tempFolder(t, { 'application.yml': 'a: 1', 'orders-dev.yml': 'a: 2', 'orders/orders.yml': 'a: 3' }),
  ];
  const both = await startBoth(t, {
    'spring.profiles.active': 'composite',
    [`${SERVER}.composite[0].type`]: 'native',
    [`${SERVER}.composite[0].search-locations`]: `file:${first}/,file:${second}/,file:${second}/{application}/`,
    [`${SERVER}.composite[1].type`]: 'git',
    [`${SERVER}.composite[1].uri`]: main.uri,
  });
  const paths = table(['orders', 'billing', 'layered'], PROFILES, (name, profiles) => `/${name}/${profiles}`);
  // Of combined back ends, Spring names no commit.
  const read = (text) => tidy(text).replace(/"version":[^,]*,"state":[^,]*,/, '');
  await compare(t, both, [...paths, '/orders/dev/v1', '/orders/dev/none', '/orders-dev.properties'], {
    read,
  });
});
