import { gzipSync } from 'node:zlib';
import { EurekaClient, fixedSource, ServiceClient } from '../../src/client.ts';
import { serve } from '../support/http.js';

/** Long enough that only the test's own calls make the client act. */
const NEVER = 3_600_000;

export function eurekaClient(t, urls, options) {
  const client = new EurekaClient({ urls, fetchInterval: NEVER, timeout: 60_000, ...options });
  t.teardown(() => client.close());
  return client;
}

/** A client of the service `users`, whose instances are `origins`. */
export function serviceClient(t, origins, options) {
  const source = fixedSource({ users: origins.map(({ url }) => url) });
  const settings = { connectTimeout: 60_000, ...options?.settings };
  const client = new ServiceClient({ serviceId: 'users', source, ...options, settings });
  t.teardown(() => client.close());
  return client;
}

export const idsOf = (source, serviceId) => source.instances(serviceId).map(({ id }) => id);

/** An instance as Eureka lists it. */
export const listed = (instanceId, fields) => ({
  instanceId,
  hostName: '127.0.0.1',
  status: 'UP',
  port: { $: 9001, '@enabled': 'true' },
  ...fields,
});

/** Eureka's list, with one service, `USERS`. */
export const listing = (instance, hashCode = `UP_${instance.length}_`) => ({
  applications: { apps__hashcode: hashCode, application: [{ name: 'USERS', instance }] },
});

/**
 * A registry for answers that a sound one does not give. Set `full` and `delta` to a body or a status.
 * `requests` holds what it was asked.
 */
export async function scriptedRegistry(t, answers) {
  const registry = { ...answers, requests: [] };
  const { url } = await serve(t, (request, response) => {
    registry.requests.push(request);
    const answer = request.url.includes('/delta') ? registry.delta : registry.full;
    if (typeof answer === 'number') response.writeHead(answer).end();
    else response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(JSON.stringify(answer)));
  });
  return Object.assign(registry, { url: `${url}/eureka/` });
}
