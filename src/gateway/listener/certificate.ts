import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import type { ServerConfig } from '../../config/model.ts';
import { messageOf, UserError } from '../../runtime/errors.ts';
import type { Logger } from '../../runtime/log.ts';

/** Reading beats watching here: it also sees renames, swapped symlinks and network mounts. */
const CHECK_INTERVAL = 1_000;

type TlsConfig = NonNullable<ServerConfig['tls']>;

export interface Certificate {
  cert: string;
  key: string;
  passphrase: string | undefined;
}

/** Reads the pair and checks that it can serve, or throws a UserError. */
export async function loadCertificate(tls: TlsConfig): Promise<Certificate> {
  return checked(await read(tls), tls);
}

/** Calls `use` with each new pair that can serve, and logs one that cannot. Returns a way to stop. */
export function watchCertificate(
  current: Certificate,
  files: () => TlsConfig,
  use: (certificate: Certificate) => void,
  log: Logger,
): () => void {
  let lastProblem = '';
  async function check(): Promise<void> {
    const tls = files();
    try {
      const found = await read(tls);
      if (found.cert !== current.cert || found.key !== current.key) {
        use(checked(found, tls));
        current = found;
        log.info({ cert: tls.cert }, 'Serving a renewed certificate');
      }
      lastProblem = '';
    } catch (error) {
      if (messageOf(error) === lastProblem) return;
      lastProblem = messageOf(error);
      log.error({ cert: tls.cert }, `${lastProblem}. The previous certificate stays in use`);
    }
  }
  const timer = setInterval(() => void check(), CHECK_INTERVAL).unref();
  return () => clearInterval(timer);
}

async function read(tls: TlsConfig): Promise<Certificate> {
  const text = (name: 'cert' | 'key') =>
    readFile(tls[name], 'utf8').catch((error: unknown) => {
      throw new UserError(`Cannot read server.tls.${name}: ${messageOf(error)}`);
    });
  return { cert: await text('cert'), key: await text('key'), passphrase: tls.passphrase };
}

function checked(certificate: Certificate, tls: TlsConfig): Certificate {
  const { cert, key, passphrase } = certificate;
  const leaf = explained(`server.tls.cert (${tls.cert}) is not a PEM certificate`, () => {
    createSecureContext({ cert });
    return new X509Certificate(cert);
  });
  const privateKey = explained(
    `server.tls.key (${tls.key}) is not a PEM private key, or server.tls.passphrase does not open it`,
    () => createPrivateKey({ key, passphrase }),
  );
  if (leaf.checkPrivateKey(privateKey)) return certificate;
  throw new UserError(`server.tls.key (${tls.key}) is not the key of server.tls.cert (${tls.cert})`);
}

function explained<T>(problem: string, parse: () => T): T {
  try {
    return parse();
  } catch (cause) {
    throw new UserError(problem, { cause });
  }
}
