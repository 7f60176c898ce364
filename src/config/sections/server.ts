import { z } from 'zod';
import type { Folder } from '../folder.ts';
import type { TlsConfig } from '../model.ts';
import { certificateKeys, checkClientTrust, toCertificateSource } from './certificate.ts';
import { address, addressRange } from './http-values.ts';
import { duration, flag, integer, list, oneOf, port, size } from './values.ts';

/** Each of `featureKeys` provides certificates. */
function tls(folder: Folder, featureKeys: object) {
  const http2 = flag
    .prefault(true)
    .describe('Offer HTTP/2 as well as HTTP/1.1. A connection carries up to 128 requests at once.');
  const listed = certificateKeys(folder).omit({ clientCa: true, clientCrl: true, clientAuth: true });
  const certificates = z
    .array(listed.transform(toCertificateSource))
    .optional()
    .describe(
      'More certificates. A client gets the one for the name that it asks for. Adding or removing one needs a restart.',
    );
  return certificateKeys(folder)
    .extend({ certificates, ...featureKeys, http2 })
    .transform((given, context): TlsConfig => {
      const hasOthers = given.certificates?.length || Object.keys(featureKeys).some((key) => key in given);
      if (!hasOthers || (given.cert ?? given.key ?? given.keyStore))
        return toCertificateSource(given, context);
      checkClientTrust(given, context);
      return given;
    });
}

export function server(folder: Folder, tlsKeys: object = {}) {
  return z
    .object({
      port: port.prefault(8080).describe('0 takes a free port.'),
      address: address.optional().describe('The address to listen on. All of them when left out.'),
      workers: z
        .union([integer(1, 256, 'auto, or a number'), oneOf('auto')])
        .prefault(1)
        .describe('Processes that carry requests; auto for one a core.'),
      tls: tls(folder, tlsKeys).optional().describe('Serve HTTPS.'),
      httpPort: port.optional().describe('With tls: a port for plain HTTP, which redirects to HTTPS.'),
      httpsPort: integer(1, 65535, 'a port')
        .optional()
        .describe('The port that those redirects name, if clients do not see server.port.'),
      h2c: flag
        .optional()
        .describe('Without tls: take HTTP/2 in plain text too. Default: if an origin has protocol http2.'),
      trustedProxies: list(addressRange)
        .prefault([])
        .describe(
          'Proxies whose X-Forwarded headers are believed. With any listed, those of other peers are dropped.',
        ),
      ipv6Prefix: integer(1, 128, 'a number of bits')
        .prefault(64)
        .describe('IPv6 addresses that share this many leading bits count as one client.'),
      maxHeaderSize: size
        .prefault('16KB')
        .describe(
          "The most that a request's target and headers may hold. More gets 431, or a reset stream on HTTP/2. An open connection keeps its limit over a reload.",
        ),
      maxBodySize: size
        .prefault('10GB')
        .describe(
          'The largest request body that is read or forwarded, or all that a client sends in one gRPC call. More gets 413.',
        ),
      maxBufferedBodySize: size
        .prefault('10MB')
        .describe(
          'The largest body that a filter may read whole. A larger request gets 413, and a larger answer 502.',
        ),
      headersTimeout: duration
        .prefault('20s')
        .describe(
          "The time for a client to send a request's headers, after which it gets 408. It also limits a TLS handshake, where a change needs a restart.",
        ),
      stallTimeout: duration
        .prefault('60s')
        .describe(
          'The longest pause of a client in sending a body (408), or in reading one (cut within twice this time). It is also the time for one side of a WebSocket to finish after the other. A gRPC client may be silent for longer.',
        ),
      keepAliveTimeout: duration.prefault('75s').describe('How long an idle connection stays open.'),
      overloadTimeout: duration
        .prefault('1s')
        .describe(
          'How long a request may wait for a busy gateway, in a queue of up to 10,000, before it gets 503. From then on requests wait a tenth of it, until the gateway has caught up.',
        ),
      drainTimeout: duration
        .prefault('30s')
        .describe(
          'How long a stop waits for requests in flight. What is still open then is cut, event streams and WebSockets included.',
        ),
      workerTimeout: duration
        .prefault('15s')
        .describe('How long a worker may be blocked before it is replaced.'),
    })
    .refine(({ tls, httpPort }) => httpPort === undefined || tls, {
      path: ['httpPort'],
      message: 'needs server.tls, as it redirects to HTTPS',
    })
    .prefault({})
    .describe("The gateway's listener.");
}
