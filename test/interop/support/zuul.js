// A real Zuul: spring-cloud-starter-netflix-zuul 2.2.10.RELEASE on Spring Boot 2.3.12.
import { readdir } from 'node:fs/promises';
import { basename, delimiter, dirname, join } from 'node:path';
import { findProgram } from '../../../scripts/programs.js';
import { tempFolder } from '../../support/files.js';
import { freePort, request } from '../../support/http.js';
import { buildMaven } from './build.js';
import { startProgram } from './programs.js';

const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xms256m', '-Xmx1g', '-XX:-UsePerfData'];
const OPENS = ['lang', 'util'].map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`);
const UNVERIFIED = ['-XX:+UnlockDiagnosticVMOptions', '-XX:-BytecodeVerificationRemote'];

/** The jars of each optional part. Being on the class path is what switches a part on. */
const PARTS = {
  eureka: /eureka|^spring-cloud-(starter-)?loadbalancer/,
  retry: /^spring-retry/,
  rateLimit: /ratelimit/,
};
/** The jars that keep state in static fields, or that link to those which do. */
const STATEFUL = /^app\.jar|spring-cloud|spring-retry|netflix|zuul|ribbon|hystrix|archaius|servo|eureka/;

/**
 * Starts a Zuul in a JVM of its own, on loopback. Resolves to `{ url, port, pid, output, stop }`.
 * `config` is the text of its application.yml, or the same as an object. `parts` may hold keys of
 * PARTS. `jvmFlags: []` gives the JVM's defaults, which start slower and run faster. `prefix` is a command
 * to run it under.
 */
export async function startZuul({ config, jvmFlags = QUICK_START, parts = [], prefix = [] }) {
  const text = typeof config === 'string' ? config : JSON.stringify(config, null, 2);
  let removeFolder;
  const folder = await tempFolder(
    { teardown: (remove) => (removeFolder = remove) },
    { 'application.yml': text },
  );
  try {
    const { url, port, settings } = await placeFor(folder);
    const java = [findProgram('java'), ...OPENS, ...jvmFlags, '-cp', (await jarsOf(parts)).join(delimiter)];
    const [command, ...args] = [...prefix, ...java, 'fixture.ZuulGateway', ...settings];
    return Object.assign(await startProgram(command, args, `${url}/actuator/health`), { url, port });
  } finally {
    await removeFolder();
  }
}

/**
 * Starts a JVM for one Zuul after another, which spares each most of its start. `run(folder, parts, use)`
 * starts a Zuul on the Spring files in `folder`, calls `use(url)`, and stops it.
 */
export async function startZuulHost() {
  const isStateful = (jar) => STATEFUL.test(basename(jar));
  const [app, ...libraries] = await jarsOf([]);
  const shared = libraries.filter((jar) => !isStateful(jar)).join(delimiter);
  const port = await freePort();
  const flags = [...OPENS, ...QUICK_START, ...UNVERIFIED];
  const args = [...flags, '-cp', app, 'fixture.Host', String(port), shared];
  const host = await startProgram(findProgram('java'), args, `http://127.0.0.1:${port}/ready`);

  async function tell(command, lines = []) {
    const { status } = await request(`http://127.0.0.1:${port}/${command}`, { body: lines.join('\n') });
    if (status !== 200) throw new Error(`Zuul did not ${command}:\n${host.output.slice(-20_000)}`);
  }

  async function run(folder, parts, use) {
    const { url, settings } = await placeFor(folder);
    const own = (await jarsOf(parts)).filter(isStateful).join(delimiter);
    // Micrometer is shared, so it cannot see this Zuul's Hystrix.
    await tell('start', [own, ...settings, '--management.metrics.binders.hystrix.enabled=false']);
    try {
      return await use(url);
    } finally {
      await tell('stop');
    }
  }
  return Object.assign(host, { run });
}

async function placeFor(folder) {
  const port = await freePort();
  const settings = [
    `--spring.config.location=file:${folder}/`,
    `--spring.cloud.bootstrap.location=file:${folder}/`,
    '--spring.main.banner-mode=off',
    '--logging.level.root=warn',
    '--server.address=127.0.0.1',
    `--server.port=${port}`,
    '--eureka.instance.hostname=127.0.0.1',
  ];
  return { url: `http://127.0.0.1:${port}`, port, settings };
}

/** The fixture's own jar, then its libraries. */
async function jarsOf(parts) {
  const app = await buildMaven('zuul');
  const folder = join(dirname(app), 'lib');
  const unwanted = Object.keys(PARTS).filter((part) => !parts.includes(part));
  const names = (await readdir(folder)).filter((name) => !unwanted.some((part) => PARTS[part].test(name)));
  return [app, ...names.sort().map((name) => join(folder, name))];
}
