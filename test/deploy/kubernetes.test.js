import { readFile } from 'node:fs/promises';
import test from 'ava';
import { parseAllDocuments } from 'yaml';
import { configOf } from '../config/support.js';
import { startGateway } from '../support/gateway.js';

const text = await readFile(new URL('../../deploy/kubernetes.yml', import.meta.url), 'utf8');
const ofKind = (kind) =>
  parseAllDocuments(text)
    .map((document) => document.toJS())
    .find((each) => each.kind === kind);
const [container] = ofKind('StatefulSet').spec.template.spec.containers;

test("the manifest's routes.yml is valid, names every replica as a peer, and has the container's ports", async (t) => {
  const config = await configOf(t, ofKind('ConfigMap').data['routes.yml'], {
    env: { REGISTRY_PASSWORD: 'secret' },
  });
  t.is(config.registry.peers.length, ofKind('StatefulSet').spec.replicas);
  t.deepEqual(
    [config.server.port, config.registry.port],
    container.ports.map(({ containerPort }) => containerPort),
  );
});

test("the manifest's probes answer without a token", async (t) => {
  const gateway = await startGateway(t, { routes: {} });
  for (const { httpGet } of [container.readinessProbe, container.livenessProbe]) {
    t.is((await gateway.request(httpGet.path)).status, 200);
  }
});
