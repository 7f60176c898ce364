import { join } from 'node:path';
import { tempFolder } from '../../support/files.js';
import { freePort, request } from '../../support/http.js';
import { condaPrograms } from './conda.js';
import { startProgram } from './programs.js';

/**
 * A Vault in memory, with KV 2 at `secret`, KV 1 at `kv`, and AppRole. `call(path, json)` asks it as root, and
 * `tokenFor(paths)` resolves to a token that may read those, with a policy of the name `policy`. With `tls`, a
 * certificate, it listens at `secureUrl` too.
 */
export async function startVault(t, { tls } = {}) {
  const [bin, port] = [await condaPrograms('vault=2.0.1'), await freePort()];
  const url = `http://127.0.0.1:${port}`;
  const secure = `127.0.0.1:${await freePort()}`;
  const listener = { address: secure, tls_cert_file: tls?.certFile, tls_key_file: tls?.keyFile };
  const home = await tempFolder(t, { 'tls.json': JSON.stringify({ listener: [{ tcp: listener }] }) });
  const flags = [
    '-dev',
    `-dev-listen-address=127.0.0.1:${port}`,
    '-dev-root-token-id=root',
    '-dev-no-store-token',
    ...(tls ? [`-config=${join(home, 'tls.json')}`] : []),
  ];
  const isReady = ({ output }) => output.includes('Root Token');
  const program = await startProgram(join(bin, 'vault'), ['server', ...flags], isReady, {
    env: { HOME: home },
  });
  t.teardown(() => program.stop('SIGKILL'));

  async function call(path, json) {
    const answer = await request(`${url}/v1/${path}`, { headers: { 'x-vault-token': 'root' }, json });
    if (answer.status >= 300) throw new Error(`${path}: ${answer.status} ${answer.text}`);
    return answer.text && answer.json;
  }
  async function tokenFor(policy, paths, more) {
    const rules = paths.map((path) => `path "${path}" { capabilities = ["read"] }`);
    await call(`sys/policies/acl/${policy}`, { policy: rules.join('\n') });
    return (await call('auth/token/create', { policies: [policy], ...more })).auth.client_token;
  }
  await call('sys/mounts/kv', { type: 'kv' });
  await call('sys/auth/approle', { type: 'approle' });
  return { url, secureUrl: `https://${secure}`, port, call, tokenFor };
}
