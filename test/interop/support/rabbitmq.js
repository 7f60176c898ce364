import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter, join } from 'node:path';
import { connect } from 'amqplib';
import { tempFolder } from '../../support/files.js';
import { freePort } from '../../support/http.js';
import { until } from '../../support/wait.js';
import { condaPrograms } from './conda.js';
import { JVM_WAIT } from './programs.js';

/** A RabbitMQ whose listeners are all on loopback. Resolves to `{ url, port }`, and with `tls` to a `securePort` too. */
export async function startRabbit(t, { tls } = {}) {
  const bin = await condaPrograms('rabbitmq-server=4.2.5');
  const securePort = tls && (await freePort());
  const settings = tls && [
    `listeners.ssl.1 = 127.0.0.1:${securePort}`,
    `ssl_options.certfile = ${tls.certFile}`,
    `ssl_options.keyfile = ${tls.keyFile}`,
    'ssl_options.verify = verify_none',
  ];
  const home = await tempFolder(t, tls && { 'rabbitmq.conf': `${settings.join('\n')}\n` });
  const [port, mapperPort, nodePort] = [await freePort(), await freePort(), await freePort()];
  const env = {
    PATH: bin + delimiter + process.env.PATH,
    HOME: home,
    LC_ALL: 'C.UTF-8',
    ERL_EPMD_ADDRESS: '127.0.0.1',
    ERL_EPMD_PORT: mapperPort,
    ...(tls && { RABBITMQ_CONFIG_FILE: join(home, 'rabbitmq.conf') }),
    RABBITMQ_NODENAME: 'test@localhost',
    RABBITMQ_NODE_IP_ADDRESS: '127.0.0.1',
    RABBITMQ_NODE_PORT: port,
    RABBITMQ_DIST_PORT: nodePort,
    RABBITMQ_MNESIA_BASE: join(home, 'db'),
    RABBITMQ_LOG_BASE: join(home, 'log'),
    RABBITMQ_ENABLED_PLUGINS_FILE: join(home, 'plugins'),
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: '-kernel inet_dist_use_interface {127,0,0,1} +sbwt none',
  };
  // Left to Erlang, the port mapper would stay behind as a daemon. Each has a group, for its children's sake.
  for (const program of ['epmd', 'rabbitmq-server']) {
    const child = spawn(join(bin, program), { env, cwd: home, stdio: 'ignore', detached: true });
    const exited = once(child, 'exit');
    const kill = () => child.exitCode === null && process.kill(-child.pid, 'SIGKILL');
    process.once('exit', kill);
    t.teardown(() => {
      process.off('exit', kill);
      kill();
      return exited;
    });
  }
  const url = `amqp://127.0.0.1:${port}`;
  await (await until(() => connect(url), JVM_WAIT)).close();
  return { url, port, securePort };
}
