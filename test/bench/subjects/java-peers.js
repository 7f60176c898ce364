import { buildMaven } from '../../interop/support/build.js';
import { startJava } from '../../interop/support/programs.js';
import { startZuul } from '../../interop/support/zuul.js';
import { CORES } from '../harness/machine.js';
import { stopWithScenario } from '../harness/processes.js';

/** The JVM's own flags, on the subject's core. */
const JVM = { jvmFlags: [], prefix: ['taskset', '--cpu-list', CORES.subject] };
/** Seconds of load, for the JIT compiler to finish on a core that it shares with the work. */
const WARM_UP = 75;
const CONNECTIONS = 2048;

export const buildJavaPeers = () => Promise.all(['zuul', 'spring-cloud-gateway'].map(buildMaven));

/** A url route, which skips Ribbon and Hystrix and so is Zuul at its fastest. Its pools fit the load. */
export function startZuulPeer(origin) {
  const config = {
    server: { tomcat: { 'threads.max': CONNECTIONS, 'accept-count': 4096 } },
    zuul: {
      routes: { api: { path: '/api/**', url: origin.url } },
      host: { 'max-total-connections': CONNECTIONS, 'max-per-route-connections': CONNECTIONS },
      'set-content-length': true,
    },
    'management.metrics.enable.all': false,
  };
  return asSubject('Zuul 1', () => startZuul({ config, ...JVM }));
}

export function startSpringCloudGateway(origin) {
  const options = { properties: { origin: origin.url }, readyPath: '/api/item', ...JVM };
  return asSubject('Spring Cloud Gateway', () => startJava('spring-cloud-gateway', options));
}

async function asSubject(name, start) {
  const startedAt = performance.now();
  const server = stopWithScenario(await start());
  return Object.assign(server, { name, path: '/api/item', warmUp: WARM_UP, startedAt });
}
