/** A server inside the managed nginx, on a unix socket, through which nginx says what it serves. */
import { get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import type { Connections, ReleaseId } from '../link/api.ts';
import { quote } from '../syntax/index.ts';
import { hasOption, type Program } from './program.ts';

export interface Marker {
  release: ReleaseId;
  /** New for each start and reload, so that an answer cannot come from an earlier one. */
  attempt: string;
}

export function statusServer(program: Program, socket: string, { release, attempt }: Marker): string {
  const canCount = hasOption(program, '--with-http_stub_status_module');
  // The settings undo what this server would inherit from the release's http block.
  return `server {
    listen ${quote(`unix:${socket}`)};
    access_log off;
    default_type application/x-gatewright;
    satisfy any;
    ${hasOption(program, '--without-http_access_module') ? '' : 'allow all;'}
    location = /release { return 200 "${release.number} ${release.digest} ${attempt}"; }
    location = /connections { ${canCount ? 'stub_status' : 'return 404'}; }
}
`;
}

export async function readMarker(socket: string): Promise<Marker | undefined> {
  const [, number, digest, attempt] = /^(\d+) (\w+) (\S+)$/.exec(await ask(socket, '/release')) ?? [];
  return digest && attempt ? { release: { number: Number(number), digest }, attempt } : undefined;
}

export async function readConnections(socket: string): Promise<Connections | undefined> {
  const answer = await ask(socket, '/connections');
  if (!answer.startsWith('Active connections')) return undefined;
  const [active = 0, accepted = 0, handled = 0, requests = 0, reading = 0, writing = 0, waiting = 0] =
    answer.match(/\d+/g)?.map(Number) ?? [];
  return { active, accepted, handled, requests, reading, writing, waiting };
}

/** Always on a new connection, as a kept one would stay with an old worker. Empty when nothing answers. */
async function ask(socketPath: string, path: string): Promise<string> {
  try {
    const options = { socketPath, path, agent: false, signal: AbortSignal.timeout(3000) };
    return await text(await new Promise<IncomingMessage>((ok, fail) => get(options, ok).on('error', fail)));
  } catch {
    return '';
  }
}
