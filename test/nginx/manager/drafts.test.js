import { deploy, onBoth, openGroup, openManager } from './support.js';

const DRAFT = '/groups/web/draft';
const FILES = `${DRAFT}/files`;

onBoth('files keep every byte', async (t, config) => {
  const { admin, viewer } = await openManager(t, config);
  const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  const files = [
    { path: 'conf.d/é %.bin', content: everyByte.toString('base64'), encoding: 'base64', withheld: false },
    { path: 'empty', content: '', encoding: 'utf8', withheld: false },
    { path: 'main.conf', content: '\uFEFF# Привет\r\nevents {}', encoding: 'utf8', withheld: false },
  ];
  const tree = { main: 'main.conf', root: '/etc/nginx', files };
  t.is((await admin.put(`${DRAFT}/tree`, tree)).status, 200);
  t.deepEqual((await viewer.get(`${DRAFT}/tree`)).json, tree);
  t.deepEqual((await viewer.get(`${FILES}/conf.d/%C3%A9%20%25.bin`)).body, everyByte);
  t.like(await viewer.get(`${FILES}/empty`), { status: 200, text: '' });

  await admin.put(`${FILES}/page.html`, everyByte);
  const { body, headers } = await viewer.get(`${FILES}/page.html`);
  t.deepEqual(body, everyByte);
  t.like(headers, { 'content-type': 'application/octet-stream', 'x-content-type-options': 'nosniff' });
});

onBoth('PATCH makes a file a link or private, and refuses to lose content', async (t, config) => {
  const { admin, viewer } = await openGroup(t, config);
  const patch = (path, marks, headers) => admin.patch(`${FILES}/${path}`, marks, headers);
  const read = async (who, path) => (await who.get(`${FILES}/${path}`)).text;
  const stale = { 'if-match': (await admin.put(`${FILES}/off`, '# one')).headers.etag };
  t.like((await patch('on', { link: 'off' })).json.files.at(-1), { path: 'on', link: 'off' });
  await admin.put(`${FILES}/off`, '# two');
  t.is(await read(viewer, 'on'), '# two');

  await patch('on', { private: true });
  await patch('on', { link: null });
  await admin.put(`${FILES}/off`, '# three');
  t.is(await read(admin, 'on'), '# two');
  for (const path of ['on', 'off']) t.regex(await read(viewer, path), /is private/);
  await patch('on', { private: false });
  t.is(await read(viewer, 'on'), '# two');

  for (const [status, path, marks, headers] of [
    [409, 'on', { link: 'off' }],
    [409, 'on', { link: 'on' }],
    [404, 'new', { link: '../off' }],
    [404, 'new', { private: true }],
    [422, 'on/below', { link: 'off' }],
    [400, 'on', { mode: 600 }],
    [412, 'on', { private: true }, stale],
  ]) {
    t.is((await patch(path, marks, headers)).status, status, JSON.stringify(marks));
  }
  t.is((await viewer.patch(`${FILES}/off`, { private: false })).status, 403);
});

onBoth('of several edits to one version, one wins and the rest get 412', async (t, config) => {
  const { admin } = await openGroup(t, config);
  const stale = { 'if-match': (await admin.get(DRAFT)).headers.etag };
  const answers = await Promise.all([1, 2, 3, 4].map((n) => admin.put(`${FILES}/a.conf`, `# ${n}`, stale)));
  t.deepEqual(answers.map(({ status }) => status).sort(), [200, 412, 412, 412]);
  t.is(
    (await admin.get(`${FILES}/a.conf`)).text,
    `# ${answers.findIndex(({ status }) => status === 200) + 1}`,
  );
  t.is((await admin.post('/groups/web/deploy', {}, stale)).status, 412);
});

onBoth('edits to different files at once are all kept', async (t, config) => {
  const { admin } = await openGroup(t, config);
  await Promise.all(Array.from({ length: 12 }, (_, n) => admin.put(`${FILES}/many/${n}`, '')));
  t.is((await admin.get(DRAFT)).json.files.filter(({ path }) => path.startsWith('many/')).length, 12);
});

onBoth('a broken file is saved with its problem, and makes no release', async (t, config) => {
  const { admin } = await openGroup(t, config);
  const place = { file: 'nginx.conf', line: 2 };
  const broken = 'events {}\ninclude missing.conf;\n';
  t.like(await admin.put(`${FILES}/nginx.conf`, broken), { status: 200, json: { problems: [place] } });
  t.is((await admin.get(`${FILES}/nginx.conf`)).text, broken);
  t.like((await admin.get(`${DRAFT}/structure`)).json, { status: 422, ...place });
  t.like((await admin.post('/groups/web/deploy')).json, { status: 422, ...place });
  t.deepEqual((await admin.get('/groups/web/releases')).json, []);
});

onBoth('a refused change leaves nothing behind', async (t, config) => {
  const { admin } = await openGroup(t, config);
  const { etag } = (await admin.get(DRAFT)).json;
  const main = { path: 'nginx.conf', content: '' };
  for (const path of ['../a', '/etc/a', 'a//b', 'nginx.conf/a', 'a\0']) {
    t.is(
      (await admin.put('/groups/new/draft/tree', { files: [main, { path, content: '' }] })).status,
      422,
      path,
    );
  }
  t.is((await admin.put(`${DRAFT}/tree`, { files: [main, main] })).status, 400);
  t.is(
    (await admin.put(`${DRAFT}/tree`, { files: [{ ...main, content: 'a;', encoding: 'base64' }] })).status,
    400,
  );
  t.is((await admin.put(`${FILES}/..%2Fa`, '')).status, 422);
  t.is((await admin.delete(`${FILES}/nginx.conf`)).status, 409);
  t.is((await admin.delete(`${FILES}/missing`)).status, 404);
  t.is((await admin.get('/groups/new')).status, 404);
  t.is((await admin.get(DRAFT)).json.etag, etag);
});

onBoth('a structured edit shows in the structure, and as added lines in the diff', async (t, config) => {
  const { admin } = await openGroup(t, config);
  await deploy(t, admin);
  const host = { listen: [{ port: 8001 }], names: ['shop.example'] };
  t.is((await admin.post(`${DRAFT}/edits`, { op: 'addHost', host })).status, 200);
  t.like((await admin.get(`${DRAFT}/structure`)).json.hosts[1], host);
  const { from, files } = (await admin.get(`${DRAFT}/diff`)).json;
  t.is(from, 1);
  t.regex(files[0].patch, /^\+ +server_name shop\.example;$/m);
  t.notRegex(files[0].patch, /^-(?!--)/m);
  t.is((await admin.post(`${DRAFT}/edits`, { op: 'removeHost', hostId: 9 })).status, 404);
});

onBoth('releases are numbered, keep their files, and can become the draft again', async (t, config) => {
  const { admin } = await openGroup(t, config);
  await admin.put(`${FILES}/a.conf`, '# one\n');
  t.is(await deploy(t, admin, 'First'), 1);
  t.is(await deploy(t, admin, 'The same again'), 1);
  await admin.put(`${FILES}/a.conf`, '# two\n');
  t.is(await deploy(t, admin, 'Second'), 2);

  t.like((await admin.get('/groups/web/releases')).json, [
    {
      number: 2,
      author: 'ada',
      message: 'Second',
      base: 1,
      changes: [{ path: 'a.conf', change: 'changed' }],
    },
    { number: 1, message: 'First', base: null },
  ]);
  const { files } = (await admin.get('/groups/web/releases/2/diff')).json;
  t.is(files[0].patch, '--- a/a.conf\n+++ b/a.conf\n@@ -1,1 +1,1 @@\n-# one\n+# two\n');
  await admin.post(`${DRAFT}/reset`, { release: 1 });
  t.is((await admin.get(`${FILES}/a.conf`)).text, '# one\n');

  await admin.delete('/groups/web');
  await admin.post('/groups', { name: 'web' });
  t.deepEqual((await admin.get('/groups/web/releases')).json, []);
  t.is((await admin.get('/groups/web')).json.release, null);
});
