// Behind the gateway, a cluster behaves as it did when clients called it directly.
import { execFile } from 'node:child_process';
import { chmod, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import jwt from 'jsonwebtoken';
import { exportTree } from '../../../src/nginx/manager/drafts/transfer.ts';
import { readTree } from '../../../src/nginx/syntax/index.ts';
import { startCluster } from '../../support/cluster.js';
import { tempFolder, writeFiles } from '../../support/files.js';
import { freePort, request, serve } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { makeCertificate } from '../../support/tls.js';
import { until } from '../../support/wait.js';

const test = needs('nginx', 'openssl').serial;

const NODE = '${gatewright_address}';
const conf = (http) => ({ 'nginx.conf': `events {}\nhttp {\n  access_log off;\n${http}\n}\n` });
const uses = (name) =>
  `ssl_certificate certificates/${name}.crt; ssl_certificate_key certificates/${name}.key;`;
const as = (host, headers) => ({ headers: { host, ...headers } });

async function deploy(t, cluster, http, options) {
  const rollout = await cluster.deploy(conf(http), options);
  t.is(rollout.state, 'succeeded', JSON.stringify(rollout));
}

function upload(cluster, name, { cert, key }) {
  return cluster.call('PUT', `/groups/web/certificates/${name}`, { certificate: cert, key });
}

/** A certificate from a private authority, with that authority's after it. */
async function issuedCertificate(t, name) {
  const [authority, folder] = [await makeCertificate(t), await tempFolder(t)];
  const [certFile, keyFile] = [join(folder, 'cert'), join(folder, 'key')];
  await promisify(execFile)('openssl', [
    ...['req', '-x509', '-nodes', '-days', '2', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1'],
    ...[
      '-subj',
      `/CN=${name}`,
      '-addext',
      `subjectAltName=DNS:${name}`,
      '-addext',
      'basicConstraints=CA:FALSE',
    ],
    ...['-CA', authority.certFile, '-CAkey', authority.keyFile, '-out', certFile, '-keyout', keyFile],
  ]);
  return { cert: (await readFile(certFile, 'utf8')) + authority.cert, key: await readFile(keyFile, 'utf8') };
}

test("the client's Host picks the site, and redirects stay public", async (t) => {
  const routes = { bare: { serviceId: 'cluster-web', addHostHeader: false } };
  const cluster = await startCluster(t, { nodes: 1, config: { routes } });
  const root = await tempFolder(t, { 'docs/index.html': 'docs' });
  await chmod(root, 0o755);
  const listen = `listen ${NODE}:${cluster.port};`;
  await deploy(
    t,
    cluster,
    `server { listen 127.0.0.1:${await freePort()}; location / { stub_status; } }
    server { ${listen} root ${root}; location = / { return 200 "default $http_host"; } }
    server { ${listen} server_name shop.test alias.test; root ${root};
      location = / { return 200 "shop $http_host"; }
      location = /named { server_name_in_redirect on; return 302 /docs/; }
      location = /relative { absolute_redirect off; return 302 /docs/; }
      location = /portless { port_in_redirect off; return 302 /docs/; }
      location = /aware { return 302 http://$http_host$http_x_forwarded_prefix/docs/; }
      location = /secure { return 302 https://$host/docs/; }
      location = /away { return 302 http://other.test/docs/; }
    }`,
  );
  t.is((await cluster.visit('/', as('shop.test'))).text, 'shop shop.test');
  t.is((await cluster.visit('/', as('SHOP.test.:81'))).text, 'shop shop.test.:81');
  t.is((await cluster.visit('/', as('unknown.test'))).text, 'default unknown.test');
  const bare = await request(`${cluster.manager.url}/bare/`, as('shop.test'));
  t.is(bare.text, `default 127.0.0.2:${cluster.port}`);
  t.is((await cluster.visit('/docs')).headers.location, `${cluster.manager.url}/site/docs/`);
  for (const [host, path, location] of [
    ['shop.test', '/docs?a=1', 'http://shop.test/site/docs/?a=1'],
    ['shop.test:81', '/docs', 'http://shop.test:81/site/docs/'],
    ['alias.test:81', '/named', 'http://shop.test:81/site/docs/'],
    ['shop.test:81', '/relative', '/site/docs/'],
    ['shop.test:81', '/portless', 'http://shop.test:81/site/docs/'],
    ['shop.test:81', '/aware', 'http://shop.test:81/site/docs/'],
    ['shop.test', '/secure', 'https://shop.test/docs/'],
    ['shop.test', '/away', 'http://other.test/docs/'],
  ]) {
    t.is((await cluster.visit(path, as(host))).headers.location, location, path);
  }

  await cluster.call('PATCH', '/groups/web/settings', { passHost: false });
  await until(
    async () => (await cluster.visit('/', as('shop.test'))).text === `default 127.0.0.2:${cluster.port}`,
  );
});

test("sites get the client's cookies and Authorization, and never the gateway's own", async (t) => {
  const secret = 'a secret of thirty-two characters';
  const plain = await serve(t, ({ headers }, response) => {
    response.setHeader('set-cookie', 'id=1').end(`${headers.cookie ?? ''}|${headers.authorization ?? ''}`);
  });
  const serviceId = 'cluster-web';
  const config = {
    auth: { jwt: { secret, cookie: 'jwt' }, default: false },
    services: { 'cluster-alike': { instances: [plain.url] } },
    routes: {
      alike: { serviceId: 'cluster-alike' },
      split: { split: { [serviceId]: 1 } },
      listed: { serviceId, sensitiveHeaders: ['cookie'] },
      guarded: { serviceId, auth: true },
      relayed: { serviceId, auth: { relay: true } },
    },
    routing: { shareGuards: false },
  };
  const cluster = await startCluster(t, { nodes: 1, config });
  await deploy(
    t,
    cluster,
    `server { listen ${NODE}:${cluster.port}; add_header Set-Cookie id=1; return 200 "$http_cookie|$http_authorization"; }`,
  );
  async function seen(route, cookie, authorization) {
    const answer = await request(`${cluster.manager.url}/${route}/`, { headers: { cookie, authorization } });
    return `${answer.text}|${answer.headers['set-cookie'] ?? ''}`;
  }
  for (const route of ['site', 'split']) {
    t.is(await seen(route, 'a=1;b="2"', 'Basic YTpi'), 'a=1;b="2"|Basic YTpi|id=1', route);
  }
  t.is(await seen('listed', 'a=1', 'Basic YTpi'), '|Basic YTpi|id=1');
  t.is(await seen('alike', 'a=1', 'Basic YTpi'), '||');
  const own = 'gatewright_session=s; my_gatewright_session=1; jwt=t; b=2';
  for (const token of [
    cluster.manager.token,
    cluster.manager.adminTokens.issue('viewer', { lifetime: -1 }),
  ]) {
    t.is(await seen('site', own, `bearer  ${token}`), 'my_gatewright_session=1; b=2||id=1');
  }

  const token = jwt.sign({ sub: 'ann' }, secret, { expiresIn: 600 });
  t.is(await seen('site', 'a=1', `Bearer ${token}`), `a=1|Bearer ${token}|id=1`);
  t.is(await seen('guarded', 'a=1', `Bearer ${token}`), 'a=1||id=1');
  t.is(await seen('guarded', `jwt=${token}`, 'Basic YTpi'), '|Basic YTpi|id=1');
  t.is(await seen('relayed', 'a=1', `Bearer ${token}`), `a=1|Bearer ${token}|id=1`);
});

test("the service that answers in a group's place gets no cookies", async (t) => {
  const spare = await serve(t, ({ headers }, response) => {
    response.setHeader('set-cookie', 'id=1').end(`spare ${headers.cookie} ${headers.authorization}`);
  });
  const config = {
    services: { spare: { instances: [spare.url] }, 'cluster-web': { fallback: { serviceId: 'spare' } } },
  };
  const cluster = await startCluster(t, { nodes: 1, config });
  await deploy(t, cluster, `server { listen ${NODE}:${cluster.port}; return 444; }`);
  const { text, headers } = await cluster.visit('/', {
    headers: { cookie: 'a=1', authorization: 'Basic YTpi' },
  });
  t.deepEqual([text, headers['set-cookie']], ['spare undefined undefined', undefined]);
});

test("a new group's address rules see the real client, whatever it claims", async (t) => {
  const cluster = await startCluster(t);
  await cluster.call('POST', '/groups', { name: 'web' });
  const edit = (json) => cluster.call('POST', '/groups/web/draft/edits', json);
  await edit({ op: 'updateHost', hostId: 0, host: { listen: [{ port: cluster.port }] } });
  const location = { path: '/inside', directives: ['deny 127.0.0.66;', 'empty_gif;'] };
  t.deepEqual((await edit({ op: 'addLocation', hostId: 0, location })).warnings, []);
  // The node joins after the deploy, and the address as written would trust the client.
  const file = '/groups/web/draft/files/nginx.conf';
  const { text: written } = await cluster.api('GET', file);
  const body = written.replace('set_real_ip_from 127.0.0.1', 'set_real_ip_from 127.0.0.66');
  await request(`${cluster.manager.url}/nginx${file}`, {
    method: 'PUT',
    body,
    headers: { authorization: `Bearer ${cluster.manager.token}` },
  });
  await cluster.run('/groups/web/deploy');
  const node = await cluster.addNode();
  await until(async () => (await cluster.visit()).status === 200);

  const denied = { localAddress: '127.0.0.66', headers: { 'x-forwarded-for': '127.0.0.5' } };
  t.is((await cluster.visit('/inside', { localAddress: '127.0.0.5' })).status, 200);
  t.is((await cluster.visit('/inside', denied)).status, 403);
  t.is((await request(`http://${node.address}:${cluster.port}/inside`, denied)).status, 403);

  const { warnings } = await cluster.import(cluster.site('one', { more: 'allow 10.0.0.0/8; deny all;' }));
  t.like(warnings, [{ file: 'site.conf', line: 4 }]);
  t.regex(warnings[0].message, /"allow" .* the gateway's address.*set_real_ip_from/);
});

for (const forwarder of [undefined, 'http-proxy']) {
  test(`an HTTPS-only group is served with SNI, and its own certificates (${forwarder ?? 'default'} forwarder)`, async (t) => {
    const cluster = await startCluster(t, { nodes: 1, config: { forwarder } });
    await upload(cluster, 'main', await makeCertificate(t));
    await upload(cluster, 'shop', await issuedCertificate(t, 'shop.test'));
    const foreign = await makeCertificate(t, { names: 'DNS:foreign.test' });
    const listen = `listen ${NODE}:${cluster.port}`;
    const http = `server { ${listen} ssl; ${uses('main')} return 200 "default $ssl_server_name"; }
      server { ${listen}; server_name shop.test *.shop.test; ${uses('shop')}
        location / { return 200 "shop $ssl_server_name"; }
        location /old { return 301 /new; }
      }
      server { ${listen}; server_name foreign.test; return 200 foreign;
        ssl_certificate ${foreign.certFile}; ssl_certificate_key ${foreign.keyFile};
      }`;
    const probe = { path: '/', host: 'shop.test' };
    await deploy(t, cluster, http, { probe });
    const answers = async (...hosts) =>
      Promise.all(hosts.map(async (host) => (await cluster.visit('/', as(host))).text));
    t.deepEqual(await answers('shop.test', 'a.shop.test:81', 'other.test', '127.0.0.1'), [
      'shop shop.test',
      'shop a.shop.test',
      'default other.test',
      'default ',
    ]);
    t.is((await cluster.visit('/old', as('shop.test'))).headers.location, 'http://shop.test/site/new');
    t.is(
      (await cluster.visit('/', as('foreign.test'))).status,
      502,
      "It is neither the group's nor a known CA's",
    );

    await upload(cluster, 'shop', await makeCertificate(t, { names: 'DNS:shop.test' }));
    await cluster.call('PATCH', '/groups/web/settings', { servicePort: cluster.port });
    await deploy(t, cluster, http, { probe });
    t.deepEqual(await answers('b.shop.test'), ['shop b.shop.test']);
  });
}

test('an imported self-signed certificate is the one that its node must show', async (t) => {
  const cluster = await startCluster(t, { nodes: 1 });
  const [own, other] = [await makeCertificate(t), await makeCertificate(t)];
  const folder = await tempFolder(
    t,
    conf(`server { listen ${NODE}:${cluster.port} ssl; server_name shop.test *.shop.test; return 200 shop;
    ssl_certificate ${own.certFile}; ssl_certificate_key ${own.keyFile}; }
    include more.conf;`),
  );
  // As in /etc/nginx/ssl, named by an absolute and by a relative path.
  let more = '';
  for (const [name, at] of [
    ['absolute', `${folder}/ssl`],
    ['relative', 'ssl'],
  ]) {
    const { cert, key } = await makeCertificate(t);
    await writeFiles(folder, { [`ssl/${name}.crt`]: cert, [`ssl/${name}.key`]: key });
    more += `server { listen ${NODE}:${cluster.port} ssl; server_name ${name}.test; return 200 ${name};
      ssl_certificate ${at}/${name}.crt; ssl_certificate_key ${at}/${name}.key; }`;
  }
  await writeFiles(folder, { 'more.conf': more });
  await cluster.call('PUT', '/groups/web/draft/tree', exportTree(await readTree(join(folder, 'nginx.conf'))));
  await cluster.run('/groups/web/deploy');
  for (const name of ['shop', 'absolute', 'relative'])
    t.is((await cluster.visit('/', as(`${name}.test`))).text, name);
  await Promise.all([writeFile(own.certFile, other.cert), writeFile(own.keyFile, other.key)]);
  await cluster.run('/groups/web/actions', { action: 'restart' });
  t.is((await cluster.visit('/', as('a.shop.test'))).status, 502);
});

test('a client that came by TLS reaches the TLS listen, so a redirect to HTTPS does not loop', async (t) => {
  const cluster = await startCluster(t, { nodes: 1, config: { server: { trustedProxies: ['127.0.0.1'] } } });
  await upload(cluster, 'shop', await makeCertificate(t));
  await deploy(
    t,
    cluster,
    `server { listen ${NODE}:${cluster.port}; return 301 https://$host$request_uri; }
    server { listen ${NODE}:${await freePort()} ssl; server_name shop.test; ${uses('shop')}
      return 200 "$scheme $http_x_forwarded_for";
    }`,
  );
  t.is((await cluster.visit('/a', as('shop.test'))).headers.location, 'https://shop.test/a');
  const byTls = as('shop.test', { 'x-forwarded-proto': 'https', 'x-forwarded-for': '192.0.2.7' });
  t.is((await cluster.visit('/a', byTls)).text, 'https 192.0.2.7');
});
