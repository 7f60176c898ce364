import { type CallOptions, hasStatus, send } from './http.ts';
import { currentToken, forgetToken } from './session.ts';

/** Calls an admin API as whoever is signed in. Throws an ApiError unless it succeeds. */
export async function request(url: string, options: CallOptions = {}): Promise<Response> {
  const sendWith = (token: string) =>
    send(url, { ...options, headers: { ...options.headers, authorization: `Bearer ${token}` } });
  const token = await currentToken();
  try {
    return await sendWith(token);
  } catch (error) {
    if (!hasStatus(error, 401)) throw error;
    // Asking for a new token tells a stale one from a session that has ended.
    forgetToken();
    return sendWith(await currentToken());
  }
}

async function call<T>(url: string, options: CallOptions): Promise<T> {
  const text = await (await request(url, options)).text();
  return (text ? JSON.parse(text) : null) as T;
}

const sending =
  (method: string) =>
  <T = unknown>(url: string, json?: unknown, options?: CallOptions) =>
    call<T>(url, { ...options, method, json });

/** JSON in, JSON out. */
export const api = {
  get: <T>(url: string, options: CallOptions = {}) => call<T>(url, options),
  post: sending('POST'),
  put: sending('PUT'),
  patch: sending('PATCH'),
  delete: sending('DELETE'),
};

/** The lines of a streamed answer, in the batches in which they arrive. EventSource cannot send a token. */
export async function* streamLines(url: string, signal: AbortSignal): AsyncGenerator<string[]> {
  const { body } = await request(url, { signal });
  if (!body) return;
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const lines = (rest + read.value).split('\n');
    rest = lines.pop() ?? '';
    yield lines.filter(Boolean);
  }
}
