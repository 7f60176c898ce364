import { startRegistry } from '../../src/registry/start.ts';
import { registration } from '../discovery/registration.js';
import { tempFolder } from '../support/files.js';
import { memoryLog } from '../support/gateway.js';
import { request } from '../support/http.js';

/** Calls the registry at `url`, by paths relative to it. */
export function registryClient(url) {
  const call = (method, path, { headers, ...options } = {}) =>
    request(url + path, { method, headers: { accept: 'application/json', ...headers }, ...options });
  const register = (fields = {}) =>
    call('POST', `apps/${encodeURIComponent(fields.app ?? 'A')}`, { json: registration(fields) });
  return { call, register };
}

export async function runRegistry(t, { port = 0 } = {}) {
  const log = memoryLog();
  const data = await tempFolder(t);
  const registry = await startRegistry({ config: { port, address: '127.0.0.1' }, data, log });
  t.teardown(() => registry.close());
  return { ...registry, ...registryClient(registry.url), logs: log.lines };
}
