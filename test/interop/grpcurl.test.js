import { execFile } from 'node:child_process';
import { join } from 'node:path';
import test from 'ava';
import { NO_SHEDDING, startGateway } from '../support/gateway.js';
import { grpcOrigin, PROTO } from '../support/grpc.js';
import { makeCertificate } from '../support/tls.js';
import { condaPrograms } from './support/conda.js';

for (const isTls of [false, true]) {
  test.serial(`grpcurl makes every kind of call, ${isTls ? 'over TLS' : 'in plain text'}`, async (t) => {
    const program = join(await condaPrograms('grpcurl=1.9.3'), 'grpcurl');
    const [origin, tls] = [await grpcOrigin(t), isTls ? await makeCertificate(t) : undefined];
    const route = { path: '/shop.Echo/**', serviceId: 'echo', stripPrefix: false };
    const file = {
      server: { ...NO_SHEDDING, tls: tls && { cert: tls.certFile, key: tls.keyFile } },
      auth: { jwt: { secret: 'a secret for tests, of 32 characters or more' } },
      routing: { shareGuards: false },
      services: { echo: { protocol: 'http2', instances: [origin.url] } },
      routes: { guarded: { ...route, auth: true, match: { headers: { 'x-guarded': '*' } } }, echo: route },
    };
    const gateway = await startGateway(t, file, { files: { 'echo.proto': PROTO } });

    function call(method, texts, ...flags) {
      const args = [
        ...(tls ? ['-cacert', tls.certFile] : ['-plaintext']),
        ...['-connect-timeout', '60', '-proto', 'echo.proto', ...flags],
        ...['-d', texts.map((text) => JSON.stringify({ text })).join(' ')],
        ...[new URL(gateway.url).host, `shop.Echo/${method}`],
      ];
      return new Promise((resolve) =>
        execFile(program, args, { cwd: gateway.folder, env: {} }, (_, stdout, stderr) =>
          resolve(stderr || Array.from(stdout.matchAll(/"text": "(.*)"/g), ([, text]) => text)),
        ),
      );
    }
    t.deepEqual(await call('Say', ['hi']), ['echo: hi']);
    t.deepEqual(await call('Count', ['3']), ['1', '2', '3']);
    t.deepEqual(await call('Join', ['a', 'b']), ['a+b']);
    t.deepEqual(await call('Chat', ['a', 'b']), ['A', 'B']);
    t.regex(await call('Say', ['fail']), /Code: NotFound\s+Message: Kein Café/);
    t.regex(await call('Chat', ['a'], '-H', 'x-guarded: 1'), /Code: Unauthenticated/);
    origin.stop();
    t.regex(await call('Say', ['hi']), /Code: Unavailable/);
  });
}
