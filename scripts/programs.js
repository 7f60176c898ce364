import { accessSync, constants, readdirSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Each system program that the tests or benchmarks run, and the Debian package that has it. */
export const DEBIAN_PACKAGES = {
  nginx: 'nginx',
  openssl: 'openssl',
  curl: 'curl',
  git: 'git',
  'redis-server': 'redis-server',
  'redis-cli': 'redis-tools',
  postgres: 'postgresql',
  initdb: 'postgresql',
  pg_ctl: 'postgresql',
  psql: 'postgresql-client',
  chromium: 'chromium-headless-shell',
  java: 'default-jdk-headless',
  javac: 'default-jdk-headless',
  keytool: 'default-jdk-headless',
  mvn: 'maven',
  python3: 'python3-venv',
  wrk: 'wrk',
  h2load: 'nghttp2-client',
  haproxy: 'haproxy',
  taskset: 'util-linux',
  prlimit: 'util-linux',
  setpriv: 'util-linux',
  unshare: 'util-linux',
  script: 'bsdutils',
  mount: 'mount',
  ip: 'iproute2',
  logrotate: 'logrotate',
  dnsmasq: 'dnsmasq-base',
  pebble: 'pebble',
  buildah: 'buildah',
  svn: 'subversion',
  svnadmin: 'subversion',
  svnserve: 'subversion',
  ssh: 'openssh-client',
  'ssh-keygen': 'openssh-client',
};

/** Builds that are taken in a program's place. Without its window, Chromium opens a page in a quarter of the time. */
const PREFERRED = { chromium: 'chromium-headless-shell' };

const POSTGRESQL = '/usr/lib/postgresql';

/** The full path of a program in the table, or undefined when it is not installed. */
export function findProgram(name) {
  if (!Object.hasOwn(DEBIAN_PACKAGES, name))
    throw new Error(`Add ${name} to the table in scripts/programs.js`);
  return findFile(PREFERRED[name] ?? name) ?? findFile(name);
}

export const missingOf = (names) => names.filter((name) => !findProgram(name));

/** Those that are missing, or that are there only in a slower build. */
export const worthInstalling = (names) => names.filter((name) => !findFile(PREFERRED[name] ?? name));

export const packagesOf = (names) => [...new Set(names.map((name) => DEBIAN_PACKAGES[name]))];

export const installHint = (names) =>
  `${names.join(', ')} not found (on Debian: apt-get install ${packagesOf(names).join(' ')})`;

function findFile(name) {
  return folders()
    .map((folder) => join(folder, name))
    .find(isExecutable);
}

/** Debian keeps servers off an ordinary user's PATH. */
function folders() {
  const path = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return [...path, '/usr/sbin', ...postgresqlVersions().map((version) => join(POSTGRESQL, version, 'bin'))];
}

function postgresqlVersions() {
  try {
    return readdirSync(POSTGRESQL).sort((a, b) => b - a);
  } catch {
    return [];
  }
}

function isExecutable(file) {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
