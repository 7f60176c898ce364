import { startGateway } from '../support/gateway.js';
import { request } from '../support/http.js';

// In a file of their own for the benchmark, which cannot load TypeScript.
export { basic, gitHost, gitRepository } from './repositories.js';

/**
 * A gateway with this `configServer` section, and `more` beside it. `get(path, options)` asks the config
 * server, `values(path)` gives an environment as a client merges it, and `health()` the server's component.
 */
export async function startServer(t, configServer, more = {}, options = {}) {
  const routes = { configServer, 'management.endpoint.health.show-details': 'always', ...more };
  const gateway = await startGateway(t, routes, { watch: false, ...options });
  const get = (path, requestOptions) => request(gateway.configServerUrl + path, requestOptions);
  return Object.assign(gateway, {
    get,
    values: async (path, requestOptions) => valuesOf(await get(path, requestOptions)),
    health: async () => (await gateway.request('/actuator/health')).json.components.configServer,
  });
}

function valuesOf({ status, text, json }) {
  if (status !== 200) throw new Error(`The config server answered ${status}: ${text}`);
  return Object.assign({}, ...json.propertySources.toReversed().map(({ source }) => source));
}
