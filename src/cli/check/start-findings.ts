// What `start` would meet outside the file. None is an error, as `check` often runs on another machine.
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { loadConfig } from '../../app/config.ts';
import type { ConfigOptions } from '../../app/config-reader.ts';
import type { LoadedConfig } from '../../config/load.ts';
import type { Config } from '../../config/model.ts';
import type { Problem } from '../../config/problem.ts';
import { actuatorPortOf } from '../../gateway/routing/own-endpoints.ts';
import { readCertificateFiles } from '../../runtime/certificate.ts';
import { codeOf, messageOf } from '../../runtime/errors.ts';

export async function startFindings(
  loaded: LoadedConfig,
  file: string,
  options: ConfigOptions,
): Promise<Problem[]> {
  const { config } = loaded;
  const keyed = [
    ...(await unusableCertificates(config)),
    ...(await unreadableFiles(config)),
    ...missingRepositories(config),
    ...sharedPorts(config),
  ];
  return [
    ...keyed.map((problem) => ({ ...problem, place: loaded.placeOf(problem.key) })),
    ...[...missingFilters(options), ...(await idleProfiles(loaded, file, options))].map((message) => ({
      message,
    })),
  ];
}

/** The default folder may be absent. One that was named is most likely a slip, and its guards are lost. */
export function missingFilters({ filters }: ConfigOptions): string[] {
  return filters === undefined || existsSync(filters)
    ? []
    : [`--filters: there is no folder ${filters}, so no filter of yours runs`];
}

async function unusableCertificates({ server, registry, configServer }: Config) {
  const sections = {
    'server.tls': server.tls,
    ...Object.fromEntries(
      (server.tls?.certificates ?? []).map((tls, index) => [`server.tls.certificates[${index}]`, tls]),
    ),
    'registry.tls': registry.enabled && registry.tls,
    'configServer.tls': configServer?.tls,
  };
  const problems = [];
  for (const [key, tls] of Object.entries(sections)) {
    try {
      if (tls) await (await readCertificateFiles(tls, key)).open();
    } catch (error) {
      problems.push({ key, message: `a start here would fail. ${messageOf(error)}` });
    }
  }
  return problems;
}

async function unreadableFiles({
  server,
  registry,
  discovery,
  configClient,
  configServer,
  cloudBus,
  services,
  serviceDefaults,
  urlDefaults,
}: Config) {
  const files = {
    ...(registry.enabled && { 'registry.ca': registry.ca }),
    'server.tls.acme.ca': server.tls?.acme?.ca,
    'discovery.tls.ca': discovery.tls?.ca,
    'discovery.kubernetes.tls.ca': discovery.kubernetes?.tls.ca,
    'discovery.kubernetes.tokenFile': discovery.kubernetes?.tokenFile,
    'discovery.consul.tls.ca': discovery.consul?.tls.ca,
    'discovery.consul.tokenFile': discovery.consul?.tokenFile,
    'discovery.nacos.tls.ca': discovery.nacos?.tls.ca,
    'cloudBus.ca': cloudBus?.ca,
    'configServer.vault.ca': configServer?.vault?.ca,
    'configClient.tls.ca': configClient?.tls?.ca,
    'configServer.encrypt.keyStore.location': configServer?.encrypt?.keyStore?.location,
    'serviceDefaults.tls.ca': serviceDefaults.tls.ca,
    'urlDefaults.tls.ca': urlDefaults.tls.ca,
    ...Object.fromEntries(Array.from(services, ([id, { tls }]) => [`services.${id}.tls.ca`, tls.ca])),
  };
  const problems = [];
  // Services inherit a file, which is told of once.
  const tried = new Set<string>();
  for (const [key, file] of Object.entries(files)) {
    if (file === undefined || tried.has(file)) continue;
    tried.add(file);
    const code = await readFile(file).then(() => undefined, codeOf);
    if (code) problems.push({ key, message: `the file cannot be read here (${code})` });
  }
  return problems;
}

/** Many a config server's file names a folder on its author's machine. */
function missingRepositories({ configServer }: Config) {
  if (!configServer) return [];
  return [configServer, ...(configServer.composite ?? [])].flatMap(({ folder = [], git }) => {
    // A placeholder or a wildcard stands for several folders.
    const isMissing = (path: string) => isAbsolute(path) && !/[{*]/.test(path) && !existsSync(path);
    const repository = git?.uri.replace(/^file:(\/\/)?/, '');
    // Spring's files list places that may or may not be there, and one is enough.
    const missing = [
      ...(folder.every(isMissing) ? folder.map((path) => ['folder', path]) : []),
      ...(repository && isMissing(repository) && !repository.includes('%') ? [['git', repository]] : []),
    ];
    return missing.map(([kind, path]) => ({
      key: `configServer.${kind}`,
      message: `there is no folder ${path} here, so the config server would answer 503`,
    }));
  });
}

function sharedPorts(config: Config) {
  const { server, actuator, registry, configServer } = config;
  const listeners = [
    { key: 'server.port', ...server },
    { key: 'server.httpPort', port: server.httpPort, address: server.address },
    { key: 'actuator.port', port: actuatorPortOf(config), address: actuator.address ?? server.address },
    ...(registry.enabled ? [{ key: 'registry.port', ...registry }] : []),
    { key: 'configServer.port', port: configServer?.port, address: configServer?.address ?? '127.0.0.1' },
    ...Object.entries({ registry: registry.enabled ? registry : undefined, configServer }).map(
      ([name, part]) => ({
        key: `${name}.actuator.port`,
        port: part?.actuator?.port,
        address: part?.actuator?.address ?? part?.address ?? '127.0.0.1',
      }),
    ),
  ];
  const isEverywhere = (address = '::') => ['0.0.0.0', '::'].includes(address);
  return listeners.flatMap(({ key, port, address }, index) => {
    const other = listeners
      .slice(index + 1)
      .find(
        (one) => one.port === port && (one.address === address || [one.address, address].some(isEverywhere)),
      );
    return port && other ? [{ key, message: `a start would fail, as ${other.key} is the same` }] : [];
  });
}

async function idleProfiles({ config }: LoadedConfig, file: string, { profiles = [], env }: ConfigOptions) {
  // A config server, or another server's file, may know profiles that this one does not.
  if (config.configClient ?? config.takenOver) return [];
  const idle = [];
  for (const profile of profiles.filter((name) => name !== 'default')) {
    const others = profiles.filter((name) => name !== profile);
    const without = await loadConfig(file, { env, profiles: others.length > 0 ? others : ['default'] }).catch(
      () => undefined,
    );
    if (isDeepStrictEqual(without?.config, config))
      idle.push(`--profiles: "${profile}" changes no setting of the gateway`);
  }
  return idle;
}
