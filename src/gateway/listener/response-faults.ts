import type { ServerResponse } from 'node:http';
import { TLSSocket } from 'node:tls';
import type { ServerConfig } from '../../config/model.ts';

export function isGone(res: ServerResponse): boolean {
  return res.destroyed || res.req.socket.destroyed;
}

/** Ends the response in a way that no client can take for a whole one. */
export function abort(res: ServerResponse, reason: Error): void {
  const { httpVersion, socket } = res.req;
  if (httpVersion === '2.0') res.destroy(reason);
  // An HTTP/1.0 body ends with its connection, so only a reset tells that it was cut short.
  else if (httpVersion === '1.0' && !(socket instanceof TLSSocket) && !isGone(res)) socket.resetAndDestroy();
  else res.destroy();
}

/** A quiet connection is the client's fault only if bytes are waiting for it. */
export function cutIfStalled(res: ServerResponse, { stallTimeout }: ServerConfig): void {
  res.setTimeout(stallTimeout);
  res.on('timeout', () => {
    if (res.writableLength > 0) abort(res, new Error('The client stopped reading'));
  });
}
