import { rm } from 'node:fs/promises';
import { createServer, type Server } from 'node:https';
import type Koa from 'koa';
import { EurekaClient } from '../../discovery/client/eureka-client.ts';
import { messageOf, UserError } from '../../runtime/errors.ts';
import { hostAndPort, listen } from '../../runtime/listen.ts';
import { createLogger } from '../../runtime/log.ts';
import { AGENT_SERVICE } from '../link/enrolment.ts';
import type { Identity } from '../link/identity.ts';
import { adoptedLayout } from './adopt.ts';
import { agentApi } from './api.ts';
import { openDataFolder, ownLayout, spareFolderOf } from './layout.ts';
import { lockFolder } from './lock.ts';
import { openMembership } from './membership.ts';
import { NginxNode } from './node.ts';
import { addressTowards, type AgentOptions, validate } from './options.ts';
import { openProgram } from './program.ts';

export interface RunningAgent {
  url: string;
  /** Settles with the manager's first verdict. A refusal rejects it, with the cause. */
  joined: Promise<void>;
  /** Resolves once the agent has closed, to the manager's refusal if that was why. */
  closed: Promise<UserError | undefined>;
  /** nginx goes on serving, unless `stopNginx` is set. That works on an agent that has closed, too. */
  close(options?: { stopNginx?: boolean }): Promise<void>;
}

const TIMEOUTS = { handshakeTimeout: 10_000, headersTimeout: 10_000, keepAliveTimeout: 75_000 };

export async function startAgent(options: AgentOptions): Promise<RunningAgent> {
  validate(options);
  const data = await openDataFolder(options.data);
  const unlock = await lockFolder(data);
  try {
    return await serve({ ...options, data }, unlock);
  } catch (error) {
    await unlock();
    throw error;
  }
}

async function serve(options: AgentOptions, unlock: () => Promise<void>): Promise<RunningAgent> {
  const { name, data, registry, variables = {}, log = createLogger() } = options;
  const membership = await openMembership(data, name, options.token);
  const address = options.address ?? (await addressTowards(registry));
  const program = await openProgram(options.nginx);
  const layout = (await adoptedLayout(data, program, options.adopt)) ?? (await ownLayout(data, program));
  const node = new NginxNode({ data, program, layout, address, variables }, log);
  const eureka = new EurekaClient({ urls: registry, log, cancelOnShutdown: false });

  const joined = deferred<void>();
  const closed = deferred<UserError | undefined>();
  const onVerdict = (refusal: UserError | undefined) => {
    if (!refusal) return joined.resolve();
    joined.reject(refusal);
    void close(refusal);
  };
  const server = serverFor(agentApi({ name, node, membership, log, onVerdict }), membership.identity);

  await node.recover();
  const port = await listen(server, {
    port: options.port ?? 0,
    address,
    owner: 'the agent',
    setting: '--address and --port',
  });
  const url = `https://${hostAndPort(address, port)}`;

  let closing: Promise<void> | undefined;
  const close = (refusal?: UserError) =>
    (closing ??= (async () => {
      server.close();
      await Promise.all([eureka.close(), node.idle()]);
      server.closeAllConnections();
      await unlock();
      closed.resolve(refusal);
    })());

  const { metadata } = membership;
  // The same id at each start replaces what a killed agent left behind.
  const id = `${name}:${metadata.fingerprint?.slice(0, 8)}`;
  await eureka
    .register({ serviceId: AGENT_SERVICE, id, origin: url, metadata })
    .catch(async (error: unknown) => {
      await close();
      throw new UserError(messageOf(error));
    });

  return {
    url,
    joined: joined.promise,
    closed: closed.promise,
    async close({ stopNginx = false } = {}) {
      await close();
      if (!stopNginx) return;
      await node.master.kill();
      await rm(spareFolderOf(data), { recursive: true, force: true });
    },
  };
}

function serverFor(api: Koa, { key, certificate: cert }: Identity): Server {
  const handle = api.callback();
  // Callers are checked by their key, in the API, rather than by who signed their certificate.
  const tls = { key, cert, requestCert: true, rejectUnauthorized: false, minVersion: 'TLSv1.3' } as const;
  return createServer({ ...tls, ...TIMEOUTS }, (request, response) => void handle(request, response));
}

/** Nobody has to wait for the promise, so its rejection counts as handled. */
function deferred<T>() {
  let resolve!: (value: T) => void;
  let reject!: (reason: Error) => void;
  const promise = new Promise<T>((...settlers) => ([resolve, reject] = settlers));
  promise.catch(() => {});
  return { promise, resolve, reject };
}
