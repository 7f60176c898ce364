import { dirname, resolve } from 'node:path';
import { loadModule } from '../runtime/load-module.ts';
import { buildConfig, type BuiltConfig } from './build.ts';
import { readSources } from './read/files.ts';
import type { Bootstrap } from './remote/bootstrap.ts';
import type { Remote } from './remote/layers.ts';
import type { Role } from './spring/rule.ts';
import type { Vocabulary } from './vocabulary.ts';

export interface LoadOptions {
  /** Default `process.env`. */
  env?: NodeJS.ProcessEnv;
  /** Takes the place of `spring.profiles.active`. */
  profiles?: string[];
  /** What a config server has sent. */
  remote?: Remote;
  /** Default: what its keys suggest. */
  role?: Role;
}

export interface LoadedConfig extends BuiltConfig {
  /** Absolute paths of every file that was read, or would be if it existed. */
  files: string[];
  /** Those of a Spring project's files that hold no key. */
  emptyFiles?: string[];
  /** The profiles that are on. */
  profiles: string[];
}

/** Reads a configuration file in either spelling. Throws a `ConfigError` with all that is wrong with it. */
export async function loadConfig(
  vocabulary: Vocabulary,
  file: string,
  options: LoadOptions = {},
): Promise<LoadedConfig> {
  const { env = process.env, remote, role } = options;
  const path = resolve(file);
  const local = await readSources(path, { env, profiles: options.profiles });
  const sources = remote
    ? (await loadModule<typeof import('./remote/layers.ts')>('./remote/layers.ts', import.meta.url)).layer(
        vocabulary,
        local,
        remote,
        env,
      )
    : local.sources;
  return {
    ...buildConfig(vocabulary, sources, env, dirname(path), { profiles: local.profiles, role }),
    files: local.files,
    emptyFiles: local.emptyFiles,
    profiles: local.profiles,
  };
}

/** Reads only what it takes to reach the config server that a file names. Gives nothing if it names none. */
export async function loadBootstrap(
  vocabulary: Vocabulary,
  file: string,
  options: LoadOptions = {},
): Promise<Bootstrap | undefined> {
  const { env = process.env, profiles } = options;
  const path = resolve(file);
  const { readBootstrap } = await import('./remote/bootstrap.ts');
  return readBootstrap(vocabulary, await readSources(path, { env, profiles }), env, dirname(path));
}
