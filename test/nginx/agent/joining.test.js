import { once } from 'node:events';
import { get } from 'node:https';
import { startAgent } from '../../../src/nginx/agent/start.ts';
import { AgentClient } from '../../../src/nginx/link/agent-client.ts';
import { judge } from '../../../src/nginx/link/enrolment.ts';
import { createIdentity, fingerprintOf } from '../../../src/nginx/link/identity.ts';
import { tempFolder } from '../../support/files.js';
import { needs } from '../../support/programs.js';
import { joinedNode, log, managerEnd, site } from './support.js';

const test = needs('nginx');

test('an agent joins with a token whose secret stays out of the registry', async (t) => {
  const { registry, token, meet } = await managerEnd(t);
  const agent = await startAgent({ registry, token: token.text, name: 'a', data: await tempFolder(t), log });
  t.teardown(() => agent.close({ stopNginx: true }));
  const { claim, client } = await meet();
  t.false(JSON.stringify(claim).includes(token.secret));
  t.is(judge(claim, { token: { ...token, createdAt: 0, expiresAt: Infinity } }), 'joins');

  await t.throwsAsync(client.tell('wrong-secret', { ...claim, proof: 'forged' }), {
    message: /did not make/,
  });
  await client.tell('joins', claim);
  await t.notThrowsAsync(agent.joined);
});

test('each end refuses a peer with another key', async (t) => {
  const { agent, manager, claim } = await joinedNode(t);
  const other = await createIdentity();
  const statusBy = (options) => {
    const client = new AgentClient({ ...claim, ...options });
    return client.status().finally(() => client.close());
  };
  await t.throwsAsync(statusBy({ identity: other }), { message: /only the manager that issued/ });
  await t.throwsAsync(
    statusBy({ identity: manager.identity, fingerprint: fingerprintOf(other.certificate) }),
    {
      message: /does not hold this node's key/,
    },
  );
  const anonymous = get(`${agent.url}/v1/status`, { rejectUnauthorized: false, agent: false });
  const [response] = await once(anonymous, 'response');
  t.is(response.resume().statusCode, 403);
});

test('a revoked agent closes, and its nginx goes on', async (t) => {
  const node = await joinedNode(t);
  await node.deploy(site(1, node.port));
  await node.client.tell('revoked');
  t.regex((await node.agent.closed).message, /was revoked/);
  t.is(await node.says(), 'v1');
});

test('bad options are refused with their cause', async (t) => {
  const { manager, data: used } = await joinedNode(t);
  const sound = {
    registry: manager.registry,
    token: manager.token.text,
    name: 'b',
    data: await tempFolder(t),
    log,
  };
  const cases = [
    [{ token: undefined }, /has not joined yet/],
    [{ token: manager.token.text.slice(0, -3) }, /not a join token/],
    [{ name: '../b' }, /--name must/],
    [{ registry: '127.0.0.1:8761' }, /--registry must/],
    [{ address: '0.0.0.0' }, /--address must/],
    [{ variables: { address: 'x' } }, /use --address/],
    [{ nginx: `${sound.data}/none` }, /Cannot find/],
    [{ data: `${sound.data}/a*` }, /cannot hold/],
    [{ data: used }, /Another agent is using/],
  ];
  for (const [change, message] of cases)
    await t.throwsAsync(startAgent({ ...sound, ...change }), { message });
});
