import { randomUUID } from 'node:crypto';
import { writeFiles } from '../../support/files.js';
import { NO_SHEDDING, startGateway } from '../../support/gateway.js';
import { echoOrigin } from '../../support/http.js';

/**
 * A gateway with the routes `a` and `b` and with `plugins`, given as texts by name. In each text, `probe` is an
 * object that the test shares, unless there are workers. `routes` are merged over those two.
 */
export async function withPlugins(t, plugins, { routes = {}, ...config } = {}, options = {}) {
  const origin = await echoOrigin(t);
  const id = `probe-${randomUUID()}`;
  const probe = (globalThis[id] = { events: [] });
  t.teardown(() => delete globalThis[id]);
  const filesOf = (texts) =>
    Object.fromEntries(
      Object.entries(texts).map(([name, text]) => [
        `filters/${name}.ts`,
        `import { definePlugin, InstanceList, z } from 'gatewright'; const probe = globalThis['${id}'];\n${text}`,
      ]),
    );
  const textOf = (own, others) => {
    const all = Object.entries({ a: {}, b: {}, ...own }).map(([name, route]) => [
      name,
      { url: origin.url, ...route },
    ]);
    return JSON.stringify({ server: NO_SHEDDING, routes: Object.fromEntries(all), ...others }, null, 2);
  };
  const gateway = await startGateway(t, textOf(routes, config), {
    files: filesOf(plugins),
    watch: false,
    ...options,
  });
  const as = (role) => ({ authorization: `Bearer ${gateway.adminTokens.issue(role)}` });
  return Object.assign(gateway, {
    origin,
    probe,
    as,
    statusOf: async (path, given) => (await gateway.request(path, given)).status,
    admin: (path, given) => gateway.request(`/actuator/${path}`, { headers: as('admin'), ...given }),
    async edit(texts) {
      await writeFiles(gateway.folder, filesOf(texts));
      await gateway.reload();
    },
    async configure({ routes: own = {}, ...others }) {
      await writeFiles(gateway.folder, { 'routes.yml': textOf(own, others) });
      await gateway.reload();
    },
  });
}
