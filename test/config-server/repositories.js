import { execFile, spawn } from 'node:child_process';
import { mkdir, rm, symlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { tempFolder, writeFiles } from '../support/files.js';
import { serve } from '../support/http.js';

/** The developer's own settings, such as signing, stay out of it. */
const GIT_ENV = {
  PATH: process.env.PATH,
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_AUTHOR_NAME: 'Test',
  GIT_AUTHOR_EMAIL: 'test@example.com',
  GIT_COMMITTER_NAME: 'Test',
  GIT_COMMITTER_EMAIL: 'test@example.com',
};

export const basic = (credentials) => ({
  authorization: `Basic ${Buffer.from(credentials).toString('base64')}`,
});

/**
 * A bare repository at `uri`, with `files` as its first commit. `git` runs in a work tree, `work`, whose
 * origin it is. `commit(files)` commits there, pushes by force, and resolves to the commit's id. A file's
 * content may be null to remove it, or `{ linkTo }`.
 */
export async function gitRepository(t, files, { branch = 'main', folder, name = 'config.git' } = {}) {
  const work = await tempFolder(t);
  const uri = join(folder ?? (await tempFolder(t)), name);
  const git = async (...args) =>
    (await promisify(execFile)('git', args, { cwd: work, env: GIT_ENV })).stdout.trim();

  async function commit(changes) {
    for (const [path, content] of Object.entries(changes)) {
      await rm(join(work, path), { force: true, recursive: true });
      await mkdir(dirname(join(work, path)), { recursive: true });
      if (content?.linkTo) await symlink(content.linkTo, join(work, path));
      else if (content !== null) await writeFiles(work, { [path]: content });
    }
    await git('add', '--all');
    await git('commit', '--quiet', '--allow-empty', '--message=Change');
    await git('push', '--quiet', '--force', uri, 'HEAD');
    return git('rev-parse', 'HEAD');
  }

  await git('init', '--quiet', '--template=', '--bare', `--initial-branch=${branch}`, uri);
  await git('init', '--quiet', '--template=', `--initial-branch=${branch}`);
  await git('remote', 'add', 'origin', uri);
  return { uri, work, git, commit, first: await commit(files) };
}

/**
 * Serves the repositories in `folder` over HTTP, through git's own `http-backend`. Setting `state` to `down`
 * cuts every connection, and `silent` leaves it hanging. `seen` has each request's headers.
 */
export async function gitHost(t, folder, { credentials, tls } = {}) {
  const host = { state: 'up', seen: [] };
  async function answer(req, res) {
    host.seen.push(req.headers);
    if (host.state === 'silent') return;
    if (host.state === 'down') return void res.destroy();
    if (credentials && req.headers.authorization !== basic(credentials).authorization)
      return void res.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    const [path, query = ''] = req.url.split('?');
    const env = {
      ...GIT_ENV,
      GIT_PROJECT_ROOT: folder,
      GIT_HTTP_EXPORT_ALL: '1',
      REQUEST_METHOD: req.method,
      PATH_INFO: path,
      QUERY_STRING: query,
      CONTENT_TYPE: req.headers['content-type'],
      HTTP_CONTENT_ENCODING: req.headers['content-encoding'],
    };
    const child = spawn('git', ['http-backend'], { env, stdio: ['pipe', 'pipe', 'ignore'] });
    req.pipe(child.stdin.on('error', () => {}));
    req.on('error', () => child.kill());
    const output = await buffer(child.stdout);
    const end = output.indexOf('\r\n\r\n');
    const head = output.toString('latin1', 0, end);
    res.statusCode = Number(/^Status: (\d+)/m.exec(head)?.[1] ?? 200);
    res.setHeader('content-type', /^Content-Type: (.*)/m.exec(head)?.[1] ?? 'text/plain');
    res.end(output.subarray(end + 4));
  }
  return Object.assign(host, await serve(t, answer, { tls }));
}
