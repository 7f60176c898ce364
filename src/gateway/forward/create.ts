import type { Forwarder } from './forwarder.ts';
import { createUndiciForwarder } from './undici.ts';

/** Upgrades always go through http-proxy-3; `kind` says what carries the rest. */
export function createForwarder(kind: 'undici' | 'http-proxy'): Forwarder {
  const general = loadedOnFirstUse(async () => (await import('./http-proxy.ts')).createHttpProxyForwarder());
  if (kind === 'http-proxy') return general;
  const tuned = createUndiciForwarder();
  return {
    send: (origin, request, options, cancellation) =>
      (request.upgrade === undefined ? tuned : general).send(origin, request, options, cancellation),
    async close() {
      await Promise.all([tuned.close(), general.close()]);
    },
  };
}

function loadedOnFirstUse(load: () => Promise<Forwarder>): Forwarder {
  let loaded: Promise<Forwarder> | undefined;
  return {
    send: async (...call) => (await (loaded ??= load())).send(...call),
    close: async () => (await loaded)?.close(),
  };
}
