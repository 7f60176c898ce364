import { rm } from 'node:fs/promises';
import { createServer, type Server } from 'node:https';
import type Koa from 'koa';
import { EurekaClient } from '../../discovery/client/eureka-client.ts';
import { messageOf, UserError } from '../../runtime/errors.ts';
import { hostAndPort, listen } from '../../runtime/listen.ts';
import { createLogger } from '../../runtime/log.ts';
import { Repeater } from '../../runtime/repeater.ts';
import { AGENT_SERVICE } from '../link/enrolment.ts';
import type { Identity } from '../link/identity.ts';
import { openAdoption } from './adopt.ts';
import { agentApi } from './api.ts';
import { openDataFolder, ownLayout, spareFolderOf } from './layout.ts';
import { lockFolder } from './lock.ts';
import { NodeLogs } from './logs/node-logs.ts';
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

const ROTATION_INTERVAL = 5000;
const NOTICE_INTERVAL = 1000;
const SAVE_INTERVAL = 60_000;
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
  const adoption = await openAdoption(data, options);
  const program = adoption?.program ?? (await openProgram(options.nginx));
  const layout = adoption?.layout ?? (await ownLayout(data, program));
  const isProgramFixed = !adoption || options.nginx !== undefined;
  const node = new NginxNode({ data, program, isProgramFixed, layout, address, variables }, log);
  const logs = new NodeLogs(node, options.logSize);
  const chore = (task: () => Promise<void>, interval: number, failure: string) =>
    new Repeater(task, { interval, onFailure: (error) => log.warn({ reason: messageOf(error) }, failure) });
  const saveCount = () => node.master.statusServer.save();
  const chores = [
    chore(() => logs.rotate(), ROTATION_INTERVAL, 'Cannot rotate the logs'),
    chore(() => node.noticeStart(), NOTICE_INTERVAL, 'Cannot note that nginx was started'),
    chore(saveCount, SAVE_INTERVAL, 'Cannot save the count of polls'),
  ];
  const eureka = new EurekaClient({ urls: registry, log, cancelOnShutdown: false });

  const joined = deferred<void>();
  const closed = deferred<UserError | undefined>();
  const onVerdict = (refusal: UserError | undefined) => {
    if (!refusal) return joined.resolve();
    joined.reject(refusal);
    void close(refusal);
  };
  const server = serverFor(agentApi({ name, node, logs, membership, log, onVerdict }), membership.identity);

  await node.recover();
  const port = await listen(server, {
    port: options.port ?? 0,
    address,
    owner: 'the agent',
    setting: '--address and --port',
  });
  const url = `https://${hostAndPort(address, port)}`;

  for (const each of chores) void each.run();

  let closing: Promise<void> | undefined;
  const close = (refusal?: UserError) =>
    (closing ??= (async () => {
      server.close();
      await Promise.all([eureka.close(), node.idle(), ...chores.map((each) => each.stop())]);
      server.closeAllConnections();
      await saveCount().catch(() => {});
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
