import type { ChildProcess } from 'node:child_process';

type Send = (message: { act?: string }, handle?: { close(): void }, ...rest: unknown[]) => boolean;

/**
 * node:cluster hands a worker one connection at a time, and keeps it open until the worker confirms. If
 * the worker dies first, that client would wait for ever, and so would every call to the worker, as
 * `disconnect` is held back too. No public event tells of a hand-over, so this watches `send`.
 */
export function finishHandOverAtExit(child: ChildProcess): void {
  const channel = child as unknown as { send?: Send };
  const send = channel.send?.bind(child);
  if (!send) return;
  let connection: { close(): void } | undefined;
  let isDisconnected = false;
  channel.send = (message, handle, ...rest) => {
    if (message.act === 'newconn') connection = handle;
    return send(message, handle, ...rest);
  };
  child.once('disconnect', () => (isDisconnected = true));
  child.once('exit', () => {
    // The worker may have read from it, so no other can take it. Closing twice does no harm.
    connection?.close();
    if (!isDisconnected) child.emit('disconnect');
  });
}
