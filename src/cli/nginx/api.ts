import { STATUS_CODES } from 'node:http';
import { codeOf, messageOf, UserError } from '../../runtime/errors.ts';
import { send } from '../../runtime/http-client.ts';
import { parseQuietly } from '../../runtime/json.ts';
import { printable } from './output.ts';

const DEFAULT_URL = 'http://127.0.0.1:8080';
const TIMEOUTS = { connectTimeout: 10_000, idleTimeout: 300_000 };

/** The manager cannot be reached just now, as when it restarts. */
export class UnavailableError extends UserError {}

/** A path of the admin API, with each value escaped: path`/groups/${group}`. */
export function path(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

export const get = <T>(target: string, query?: object) => call<T>('GET', target, { query });
export const post = <T>(target: string, body: unknown) => call<T>('POST', target, { body });
export const put = <T>(target: string, body: unknown) => call<T>('PUT', target, { body });
export const remove = (target: string) => call<void>('DELETE', target, {});

async function call<T>(
  method: string,
  target: string,
  { query = {}, body }: { query?: object; body?: unknown },
): Promise<T> {
  const url = urlOf(target, query);
  const headers = { authorization: `Bearer ${token()}`, 'content-type': 'application/json' };
  const { status, text } = await send(url, { method, headers, body: JSON.stringify(body), ...TIMEOUTS })
    .then(async (response) => ({ status: response.status, text: await response.text(Infinity) }))
    .catch((error: unknown) => {
      const reason = codeOf(error) ?? messageOf(error);
      throw new UnavailableError(
        `Cannot reach the gateway at ${url.origin} (${reason}). Start it, or set GATEWRIGHT_URL.`,
      );
    });
  const answer = parseQuietly(text) as object | undefined;
  if (status === 204 || (status < 300 && answer)) return answer as T;
  throw refusal(url, status, answer);
}

function refusal(
  url: URL,
  status: number,
  answer: { message?: unknown; path?: unknown } | undefined,
): UserError {
  // The manager sees its paths without the prefix, so an answer that has it comes from the gateway.
  const isUnrouted = status === 404 && answer?.path === url.pathname;
  const message =
    typeof answer?.message === 'string' && !isUnrouted
      ? printable(answer.message)
      : `${url.origin} answered ${status} ${STATUS_CODES[status]}, and not as the nginx manager. ` +
        'Check GATEWRIGHT_URL, and that a route sends /nginx/** to nginx-manager.';
  return status >= 500 ? new UnavailableError(message) : new UserError(message);
}

function urlOf(target: string, query: object): URL {
  const base = process.env.GATEWRIGHT_URL || DEFAULT_URL;
  if (!/^https?:\/\//i.test(base) || !URL.canParse(base)) {
    throw new UserError(`GATEWRIGHT_URL must be the gateway's URL, such as ${DEFAULT_URL}.`);
  }
  const url = new URL(`${base.replace(/\/+$/, '')}/nginx${target}`);
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined) url.searchParams.set(name, String(value));
  }
  return url;
}

function token(): string {
  const value = process.env.GATEWRIGHT_TOKEN?.trim() ?? '';
  if (/^[!-~]+$/.test(value)) return value;
  throw new UserError(
    "Set a token first, in the gateway's folder or with its --data: export GATEWRIGHT_TOKEN=$(gatewright token --role admin)",
  );
}
