import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { missingOf, packagesOf, worthInstalling } from './programs.js';
import { run } from './run.js';

const START_POLICY = '/usr/sbin/policy-rc.d';

/** Packages that bring a system service of their own name. Tests start their own servers instead. */
const SERVICES = ['nginx', 'redis-server', 'postgresql', 'haproxy'];

/** On Debian as root, installs those of these programs that are missing. Returns the ones still missing. */
export function ensurePrograms(names) {
  const wanted = worthInstalling(names);
  const canInstall = process.getuid?.() === 0 && existsSync('/etc/debian_version');
  if (wanted.length > 0 && canInstall) install(packagesOf(wanted));
  return missingOf(names);
}

function install(packages) {
  console.error(`Installing Debian packages: ${packages.join(' ')}`);
  const env = {
    ...process.env,
    DEBIAN_FRONTEND: 'noninteractive',
    PATH: `${process.env.PATH}:/usr/sbin:/sbin`,
  };
  const apt = (...args) => run('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=300', ...args], { env });
  const newServices = packages.filter(
    (name) => SERVICES.includes(name) && !existsSync(`/etc/init.d/${name}`),
  );

  apt('update');
  withoutServiceStarts(() => apt('install', '--yes', '--no-install-recommends', ...packages));
  for (const name of newServices) run('update-rc.d', [name, 'disable'], { env });
}

/** Debian asks this script before it starts a service. A machine that has its own policy keeps it. */
function withoutServiceStarts(action) {
  if (existsSync(START_POLICY)) return action();
  const allow = () => rmSync(START_POLICY, { force: true });
  // Ctrl-C must end only the action, whose failure then exits, or the policy would stay behind.
  const ignore = () => {};
  process.on('exit', allow).on('SIGINT', ignore);
  writeFileSync(START_POLICY, '#!/bin/sh\nexit 101\n', { mode: 0o755 });
  action();
  allow();
  process.off('exit', allow).off('SIGINT', ignore);
}
