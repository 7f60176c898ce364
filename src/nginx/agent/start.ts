import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { createServer } from 'node:https';
import { isIP, isIPv6 } from 'node:net';
import { messageOf, UserError } from '../../runtime/errors.ts';
import { hostAndPort, listen } from '../../runtime/listen.ts';
import { createLogger, type Logger } from '../../runtime/log.ts';
import { NODE_NAME } from '../link/enrolment.ts';
import { adoptedLayout, type Overrides } from './adopt.ts';
import { announce } from './announce.ts';
import { agentApi } from './api.ts';
import { openDataFolder, ownLayout, spareFolderOf } from './layout.ts';
import { lockFolder } from './lock.ts';
import { openMembership } from './membership.ts';
import { NginxNode } from './node.ts';
import { openProgram } from './program.ts';

export interface AgentOptions {
  /** A Eureka service URL, or several with commas between them. */
  registry: string;
  /** Needed until the agent has joined. */
  token?: string;
  name: string;
  data: string;
  /** Default: the address from which this machine reaches the registry. */
  address?: string;
  /** Default: any free one. */
  port?: number;
  variables?: Record<string, string>;
  /** The executable. Default: `nginx`, wherever it is installed. */
  nginx?: string;
  /** Take the machine's nginx over rather than run one. */
  adopt?: Overrides;
  log?: Logger;
}

export interface RunningAgent {
  url: string;
  /** Settles with the manager's first verdict. A refusal rejects it, with the cause. */
  joined: Promise<void>;
  /** Resolves once the agent has closed, to the manager's refusal if that was why. */
  closed: Promise<UserError | undefined>;
  /** nginx goes on serving, unless `stopNginx` is set. That works on an agent that has closed, too. */
  close(options?: { stopNginx?: boolean }): Promise<void>;
}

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

  const joined = deferred<void>();
  const closed = deferred<UserError | undefined>();
  const onVerdict = (refusal: UserError | undefined) => {
    if (!refusal) return joined.resolve();
    joined.reject(refusal);
    void close(refusal);
  };
  const handle = agentApi({ name, node, membership, log, onVerdict }).callback();
  const { key, certificate: cert } = membership.identity;
  // Callers are checked by their key, in the API, rather than by who signed their certificate.
  const tls = { key, cert, requestCert: true, rejectUnauthorized: false, minVersion: 'TLSv1.3' } as const;
  const server = createServer({ ...tls, ...TIMEOUTS }, (request, response) => void handle(request, response));

  await node.recover();
  const port = await listen(server, {
    port: options.port ?? 0,
    address,
    owner: 'the agent',
    setting: '--address and --port',
  });
  const url = `https://${hostAndPort(address, port)}`;
  const withdraw = announce({ registry, url, metadata: membership.metadata, log });

  let closing: Promise<void> | undefined;
  const close = (refusal?: UserError) =>
    (closing ??= (async () => {
      server.close();
      await Promise.all([withdraw(), node.idle()]);
      server.closeAllConnections();
      await unlock();
      closed.resolve(refusal);
    })());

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

const TIMEOUTS = { handshakeTimeout: 10_000, headersTimeout: 10_000, keepAliveTimeout: 75_000 };

function validate({ name, registry, address, variables = {} }: AgentOptions): void {
  if (!NODE_NAME.test(name)) {
    throw new UserError(
      '--name must be 1 to 63 letters, digits, ".", "_" or "-", starting with a letter or digit.',
    );
  }
  if (!registry.split(',').every((url) => /^https?:\/\//.test(url.trim()) && URL.canParse(url))) {
    throw new UserError('--registry must be a Eureka service URL, such as http://127.0.0.1:8761/eureka/.');
  }
  if (address !== undefined && (!isIP(address) || /^[0.:]+$/.test(address))) {
    throw new UserError(
      `--address must be the IP address at which others reach this machine, not "${address}".`,
    );
  }
  if ('address' in variables) throw new UserError('--var cannot set "address"; use --address.');
}

/** Connecting a UDP socket picks the route and sends nothing. */
async function addressTowards(registry: string): Promise<string> {
  const host = new URL(registry.split(',')[0] ?? '').hostname.replace(/^\[|\]$/g, '');
  const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
  try {
    socket.connect(9, host);
    await once(socket, 'connect');
    return socket.address().address;
  } catch (error) {
    throw new UserError(
      `Cannot tell which address reaches ${host} (${messageOf(error)}). Give it with --address.`,
    );
  } finally {
    socket.close();
  }
}

/** Nobody has to wait for the promise, so its rejection counts as handled. */
function deferred<T>() {
  let resolve!: (value: T) => void;
  let reject!: (reason: Error) => void;
  const promise = new Promise<T>((...settlers) => ([resolve, reject] = settlers));
  promise.catch(() => {});
  return { promise, resolve, reject };
}
