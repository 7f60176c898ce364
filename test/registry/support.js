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

/** Options other than `data` are those of the `registry:` section, with times in milliseconds. */
export async function runRegistry(t, { data, ...settings } = {}) {
  const log = memoryLog();
  data ??= await tempFolder(t);
  const registry = await startRegistry({ config: { port: 0, address: '127.0.0.1', ...settings }, data, log });
  t.teardown(() => registry.close());
  return { ...registry, ...registryClient(registry.url), data, logs: log.lines };
}

/** The `app/id` of each instance in an `applications` answer, sorted, with its status unless that is UP. */
export function listed({ json }) {
  return json.applications.application
    .flatMap(({ instance }) => instance)
    .map(({ app, instanceId, status }) => `${app}/${instanceId}${status === 'UP' ? '' : ` ${status}`}`)
    .sort();
}
