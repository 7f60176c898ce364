import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { titleOf } from '../../../src/nginx/agent/processes.ts';
import { startAgent } from '../../../src/nginx/agent/start.ts';
import { AgentClient } from '../../../src/nginx/link/agent-client.ts';
import { AGENT_SERVICE, claimOf } from '../../../src/nginx/link/enrolment.ts';
import { createIdentity } from '../../../src/nginx/link/identity.ts';
import { createJoinToken } from '../../../src/nginx/link/join-token.ts';
import { idOf } from '../../../src/nginx/link/release.ts';
import { createLogger } from '../../../src/runtime/log.ts';
import { runRegistry } from '../../registry/support.js';
import { tempFolder } from '../../support/files.js';
import { freePort, request } from '../../support/http.js';
import { until } from '../../support/wait.js';

export const log = createLogger('silent');

/** The manager's end of the link: a registry, an identity and a join token. */
export async function managerEnd(t) {
  const registry = await runRegistry(t);
  const identity = await createIdentity();
  const token = createJoinToken(identity);
  const seen = new Set();
  return {
    registry: registry.url,
    identity,
    token,
    /** Waits for the next agent to start, and gives its claim and a client for it. */
    async meet() {
      const claims = () => registry.source.instances(AGENT_SERVICE).map(claimOf);
      const claim = await until(() => claims().find(({ run }) => !seen.has(run)));
      seen.add(claim.run);
      const client = new AgentClient({ identity, ...claim });
      t.teardown(() => client.close());
      return { claim, client };
    },
  };
}

/** An agent that has joined, in this process. `port` is free for its nginx. */
export async function joinedNode(t, options = {}) {
  const manager = await managerEnd(t);
  const data = options.data ?? (await tempFolder(t));
  const port = await freePort();
  const node = {
    manager,
    data,
    port,
    /** Starts the agent, or closes it and starts another on the same folder. */
    async restart(changes) {
      await node.agent?.close();
      const agent = await startAgent({
        registry: manager.registry,
        name: 'web-1',
        data,
        log,
        ...options,
        ...changes,
      });
      t.teardown(() => agent.close({ stopNginx: true }));
      const { client, claim } = await manager.meet();
      await client.tell('joins', claim);
      Object.assign(node, { agent, client, claim });
    },
    deploy: (release) => deploy(node.client, release),
    says: () => says(port),
  };
  await node.restart({ token: manager.token.text });
  return node;
}

export async function deploy(client, release) {
  const staged = await client.stage(release);
  return staged.ok ? client.apply(idOf(release)) : staged;
}

export async function says(port, address = '127.0.0.1') {
  return (await request(`http://${address}:${port}/`)).text;
}

export function releaseOf(number, files, root) {
  const contents = Object.entries(files).map(([path, content]) => [path, Buffer.from(content)]);
  return { number, tree: { main: 'nginx.conf', root, files: new Map(contents) } };
}

/** A release that answers `v<number>`. `more` goes on line 4 of sites/app.conf. */
export function site(number, port, more = '') {
  return releaseOf(number, {
    'nginx.conf': 'events {}\nhttp {\n  include sites/*.conf;\n}\n',
    'sites/app.conf': `server {\n  listen \${gatewright_address}:${port};\n  location = / { return 200 "v${number}"; }\n  ${more}\n}\n`,
  });
}

/** The folder that holds the installed release's files. */
export async function liveFiles(data) {
  const [name] = await readdir(join(data, 'releases'));
  return join(data, 'releases', name, 'files');
}

/** Ends the nginx that wrote this pid file, if it still runs. */
export async function killNginx(pidFile) {
  const pid = Number(await readFile(pidFile, 'utf8').catch(() => ''));
  if (!pid || !(await titleOf(pid)).startsWith('nginx')) return;
  process.kill(pid, 'SIGTERM');
  await until(async () => !(await titleOf(pid)));
}
