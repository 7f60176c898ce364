import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from './run.js';

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

/** Installs the npm packages, unless node_modules already holds what package-lock.json names. */
export function ensureDependencies() {
  const { packages } = readJson(join(ROOT, 'package-lock.json'));
  const wanted = Object.entries(packages).filter(([path, { optional }]) => path && !optional);
  if (wanted.every(([path, { version }]) => installedVersion(join(ROOT, path)) === version)) return;

  console.error('Installing npm packages');
  const command = existsSync(join(ROOT, 'node_modules')) ? ['install', '--no-save'] : ['ci'];
  // No dependency needs its install script, and our own `prepare` would build when nobody asked.
  run('npm', [...command, '--include=dev', '--ignore-scripts', '--no-audit']);
}

export function installedVersion(folder) {
  const manifest = join(folder, 'package.json');
  return existsSync(manifest) ? readJson(manifest).version : undefined;
}
