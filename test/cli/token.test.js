import { join } from 'node:path';
import test from 'ava';
import jwt from 'jsonwebtoken';
import { openAdminTokens } from '../../src/auth/admin-tokens.ts';
import { runCli } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { startGateway } from '../support/gateway.js';

test('prints a token and nothing else, and the running gateway accepts it', async (t) => {
  const gateway = await startGateway(t, 'routes: { users: /users/** }');
  const { code, stdout } = await runCli(t, [
    'token',
    '--role',
    'viewer',
    '--data',
    join(gateway.folder, 'data'),
  ]);
  t.is(code, 0);
  t.regex(stdout, /^[\w-]+\.[\w-]+\.[\w-]+\n$/);
  t.is((await gateway.request('/actuator/filters')).status, 401);
  const headers = { authorization: `Bearer ${stdout.trim()}` };
  t.is((await gateway.request('/actuator/filters', { headers })).status, 200);
});

test('takes a name and a lifetime, and uses .gatewright by default', async (t) => {
  const cwd = await tempFolder(t);
  const { stdout } = await runCli(t, ['token', '--role', 'admin', '--name', 'ci', '--expires', '30d'], {
    cwd,
  });
  const tokens = await openAdminTokens(join(cwd, '.gatewright'));
  t.deepEqual(tokens.verify(stdout.trim()), { name: 'ci', role: 'admin' });
  const { iat, exp } = jwt.decode(stdout.trim());
  t.is(exp - iat, 30 * 86_400);
});

for (const [args, message] of [
  [['--role', 'root'], /admin.*viewer/],
  [['--role', 'admin', '--expires', '3600'], /--expires .*such as/],
]) {
  test(`refuses ${args.join(' ')}`, async (t) => {
    const result = await runCli(t, ['token', ...args], { cwd: await tempFolder(t) });
    t.like(result, { code: 1, stdout: '' });
    t.regex(result.stderr, message);
  });
}
