// Most Zuuls keep their routes in the config server's repository, and many a Eureka its password.
// Where that repository is on this machine, `check` reads it as a start would.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { answer } from '../../config-server/answers.ts';
import { BackEnds } from '../../config-server/back-ends.ts';
import { openKeyring } from '../../config-server/encryption/keyring.ts';
import { Environments } from '../../config-server/environments.ts';
import { parseQuery } from '../../config-server/query.ts';
import type { Config } from '../../config/model.ts';
import type { Bootstrap } from '../../config/remote/bootstrap.ts';
import { parseEnvironment } from '../../config/remote/environment.ts';
import type { Remote } from '../../config/remote/layers.ts';
import type { BackEndsConfig, ConfigServerConfig } from '../../config/sections/config-server.ts';
import { messageOf } from '../../runtime/errors.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { createLogger } from '../../runtime/log.ts';
import type { ConfigReader } from '../config-reader.ts';
import { eurekaClientOf } from './eureka-settings.ts';
import type { Estate } from './estate.ts';
import { portOf } from './takeover.ts';

type Client = Bootstrap['client'];

const NOT_HERE =
  'its repository is not on this machine. To have a clone read, set SPRING_CLOUD_CONFIG_SERVER_GIT_URI to its path';

export interface OwnSettings {
  /** What the gateway would be sent. */
  remote?: Remote;
  /** For each program that would ask, and whose settings are missing: why. */
  notes: string[];
}

/** Also completes Eureka's file. It calls no other machine. */
export async function readOwnRepository(reader: ConfigReader, estate: Estate): Promise<OwnSettings> {
  const { config, client } = await reader.begin();
  const notes: string[] = [];
  const settingsOf = async (who: string, asking: Client | undefined) => {
    if (!asking) return undefined;
    const found = whyNot(asking, config) ?? (await read(config.configServer!, asking).catch(messageOf));
    if (typeof found !== 'string') return found;
    notes.push(`the keys that ${who} takes from the config server were not checked: ${found}`);
    return undefined;
  };
  const ofEureka = await settingsOf('Eureka', eurekaClientOf(estate));
  if (ofEureka) await estate.completeEureka(ofEureka);
  return { remote: await settingsOf('the gateway', client), notes };
}

function whyNot(
  { serviceId, urls }: Client,
  { configServer, registry, takenOver }: Config,
): string | undefined {
  const name = takenOver?.configServer?.name;
  if (!configServer || !name) return 'that server is not asked, and --config-server does not name its file';
  const port = configServer.port ?? registry.port;
  if (serviceId && serviceId !== name.toLowerCase())
    return `it looks for "${serviceId}" in the registry, and this config server is listed as "${name}"`;
  if (!serviceId && !urls.some((url) => portOf(new URL(url)) === port))
    return `its URL does not have the port ${port} of this config server`;
  return [configServer, ...(configServer.composite ?? [])].every(isLocal) ? undefined : NOT_HERE;
}

function isLocal({ git, svn, vault, jdbc }: BackEndsConfig): boolean {
  const repositories = [git, ...Object.values(git?.repos ?? {}), svn].flatMap((one) => one ?? []);
  return !vault && !jdbc && repositories.every(({ uri }) => isAbsolute(uri) || uri.startsWith('file:'));
}

async function read(config: ConfigServerConfig, client: Client): Promise<Remote> {
  const log = createLogger('silent');
  const environments = new Environments(config, await openKeyring(config.encrypt), log);
  const data = await mkdtemp(join(tmpdir(), 'gatewright-check-'));
  let backEnds: BackEnds | undefined;
  try {
    backEnds = await BackEnds.open({ config, data, log, changed() {} });
    for (const label of client.label.length > 0 ? client.label : [undefined]) {
      const query = parseQuery(client.name, client.profiles.join(), label);
      const views = await backEnds.views(query, undefined).catch((error: unknown) => {
        if (error instanceof HttpError && error.status === 404 && label !== client.label.at(-1)) return;
        throw error;
      });
      if (!views) continue;
      const { body } = await answer(
        environments,
        { query, views },
        { kind: 'environment', withOrigins: true },
      );
      const environment = parseEnvironment(body.toString());
      if (environment.hasValues) return { client, environment };
      break;
    }
    throw new Error(
      `its repository has no value for "${client.name}". A gateway is not ready without one; if it needs none, put "routes: {}" in ${client.name}.yml`,
    );
  } finally {
    await backEnds?.close();
    await rm(data, { recursive: true, force: true });
  }
}
