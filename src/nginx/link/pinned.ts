import type { TLSSocket } from 'node:tls';
import { Agent, buildConnector, type Dispatcher } from 'undici';
import { fingerprintOf, type Identity } from './identity.ts';

/** Connects as `identity`, and sends nothing to a peer that does not hold the key with this fingerprint. */
export function pinnedDispatcher({ key, certificate }: Identity, fingerprint: string): Dispatcher {
  // A resumed session shows no certificate, so none is kept.
  const connect = buildConnector({
    key,
    cert: certificate,
    rejectUnauthorized: false,
    maxCachedSessions: 0,
    timeout: 5000,
  });
  return new Agent({
    connect: (options, done) =>
      connect(options, (error, socket) => {
        if (error) return done(error, null);
        const shown = (socket as Partial<TLSSocket>).getPeerCertificate?.().raw;
        if (shown && fingerprintOf(shown) === fingerprint) return done(null, socket);
        socket.destroy();
        done(new Error(`what answers at ${options.host} does not hold this node's key`), null);
      }),
  });
}
