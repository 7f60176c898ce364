import { dirname, resolve } from 'node:path';
import { buildConfig, type BuiltConfig } from './build.ts';
import { readSources } from './read/files.ts';

export interface LoadOptions {
  /** Default `process.env`. */
  env?: NodeJS.ProcessEnv;
  /** Takes the place of `spring.profiles.active`. */
  profiles?: string[];
}

export interface LoadedConfig extends BuiltConfig {
  /** Absolute paths of every file that was read, or would be if it existed. */
  files: string[];
  /** The profiles that are on. */
  profiles: string[];
}

/** Reads a configuration file in either spelling. Throws a `ConfigError` with all that is wrong with it. */
export async function loadConfig(file: string, options: LoadOptions = {}): Promise<LoadedConfig> {
  const path = resolve(file);
  const env = options.env ?? process.env;
  const { sources, files, profiles } = await readSources(path, { env, profiles: options.profiles });
  return { ...buildConfig(sources, env, dirname(path)), files, profiles };
}
