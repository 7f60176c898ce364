import { EurekaClient } from '../../src/client.ts';
import { echoOrigin } from '../support/http.js';

/** A real origin that registers with a gateway's registry, and keeps its lease until the test ends. */
export async function startInstance(t, gateway, serviceId, id, options = {}) {
  const origin = await echoOrigin(t, id);
  const client = new EurekaClient({ urls: gateway.registryUrl, failFast: true, cancelOnShutdown: false });
  t.teardown(() => client.close());
  await client.register({ serviceId, id, origin: origin.url, leaseDuration: 600_000, ...options });
  return { ...origin, leave: () => client.close() };
}

/** Calls a gateway's actuator with a token of that role. */
export function actuator(gateway, method, path, role = 'admin') {
  const headers = { authorization: `Bearer ${gateway.adminTokens.issue(role)}` };
  return gateway.request(`/actuator/${path}`, { method, headers });
}

/** The rows of a table's body, or those of them that hold a text. */
export function rowsOf(page, table, hasText) {
  return page.getByRole('table', { name: table, exact: true }).locator('tbody tr').filter({ hasText });
}

/** Waits until `scope`, a page or a part of one, shows a text. */
export function sees(scope, text) {
  return scope.getByText(text, { exact: true }).first().waitFor();
}

export function follow(page, link) {
  return page.getByRole('link', { name: link }).first().click();
}

export function press(scope, button) {
  return scope.getByRole('button', { name: button, exact: true }).click();
}
