// What this build adds to the nginx manager, on the state and the agents of each release.
import { stat } from 'node:fs/promises';
import { liveFile } from '../nginx/fleet/support.js';
import { request } from '../support/http.js';
import { needs } from '../support/programs.js';
import { until } from '../support/wait.js';
import { current, readFrom, releases } from './support/builds.js';
import { ROUTES, startFleet } from './support/fleet.js';

const test = needs('nginx', 'openssl').serial;

const importing = (fleet, files) => fleet.call('PUT', '/groups/web/draft/tree', { files });

for (const old of releases) {
  test(`what ${old.name} stored can be pruned and given a new key, and its backup still restores`, async (t) => {
    const fleet = await startFleet(t, old);
    const node = await fleet.addNode(old);
    const served = [await fleet.deploy('one'), await fleet.deploy('two'), await fleet.deploy('three')];
    await fleet.command(['backup', 'backup.json']);

    await fleet.start(current);
    await fleet.settled();
    await fleet.command(['rotate-key']);
    t.regex(await fleet.command(['prune', 'web', '--keep', '1']), /^Deleted 1 release .*\n.*: 2\.$/);
    await fleet.start(current);
    await fleet.settled();
    t.deepEqual((await fleet.call('GET', '/groups/web/draft/diff')).files, []);
    await fleet.rollOut('/groups/web/rollback');
    t.deepEqual(await node.serves(), served[1]);

    await fleet.command(['restore', 'backup.json', '--force']);
    await fleet.settled();
    await fleet.rollOut('/groups/web/rollback', { release: 1 });
    t.deepEqual(await node.serves(), served[0]);
  });

  test(`an agent of ${old.name} takes links and private files, and what it cannot do is named`, async (t) => {
    const fleet = await startFleet(t, current);
    const node = await fleet.addNode(old);
    const site = `server { listen \${gatewright_address}:${fleet.port}; auth_basic_user_file users; return 200 $remote_addr; }`;
    const trust = '# gatewright:gateways\nset_real_ip_from 192.0.2.1; real_ip_header X-Forwarded-For;';
    await importing(fleet, [
      { path: 'nginx.conf', content: `events {} http { access_log off;\n${trust} include on; }` },
      { path: 'on', content: '', link: 'off' },
      { path: 'off', content: site, private: true },
      { path: 'users', content: '', private: true },
    ]);
    const { nodes } = await fleet.rollOut('/groups/web/deploy');
    t.like(nodes[0].warnings, [{ file: 'users' }]);
    t.is(nodes[0].warnings.length, 1);
    t.is((await stat(await liveFile(node, 'on'))).mode & 0o077, 0);
    t.is((await request(`${fleet.site.url}/site/`, { localAddress: '127.0.0.5' })).text, '127.0.0.5');
    await t.throwsAsync(fleet.rollOut('/groups/web/deploy', { restart: true }), {
      message: /agent is too old/,
    });
  });
}

async function hasNote(start, key) {
  const notes = (await readFrom(current, 'docs/upgrading.md')).split(/^#+ /m);
  return notes.some((note) => note.startsWith(start) && note.includes(`\`${key}\``));
}

test("nginx nodes get the client's Host and cookies, unless passHost and sensitiveHeaders say no", async (t) => {
  const restore = 'routing.sensitiveHeaders: [Cookie, Set-Cookie, Authorization]';
  t.true(await hasNote('nginx nodes get the client', 'passHost: false'));
  t.true(await hasNote('nginx nodes get cookies', restore));
  const old = releases.find(({ name }) => name === 'b8689ff');
  const fleet = await startFleet(t, old);
  await fleet.addNode(old);
  const server = `server { listen \${gatewright_address}:${fleet.port};
    add_header Set-Cookie b=2; add_header X-Seen "[$http_cookie$http_authorization]"; return 302 /$host; }`;
  await importing(fleet, [{ path: 'nginx.conf', content: `events {} http { access_log off; ${server} }` }]);
  await fleet.rollOut('/groups/web/deploy');
  const sent = { headers: { host: 'shop.test', cookie: 'a=1', authorization: 'Basic YTpi' } };
  const answer = async () => (await fleet.site.request('/site/', sent)).headers;
  const location = async () => (await answer()).location;
  const credentials = () => answer().then((headers) => `${headers['x-seen']} ${headers['set-cookie']}`);
  const was = `http://127.0.0.2:${fleet.port}/127.0.0.2`;
  t.is(await location(), was);
  t.is(await credentials(), '[] undefined');

  await fleet.start(current);
  await fleet.settled();
  t.is(await location(), 'http://shop.test/site/shop.test');
  t.is(await credentials(), '[a=1Basic YTpi] b=2');
  await fleet.call('PATCH', '/groups/web/settings', { passHost: false });
  await until(async () => (await location()) === was);
  await fleet.site.write({ 'routes.yml': `routes: ${JSON.stringify(ROUTES)}\n${restore}\n` });
  await until(async () => (await credentials()) === '[] undefined');
});
