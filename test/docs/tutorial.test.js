// Follows the tutorial and the troubleshooting guide line by line, on free ports.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { appendFile, chmod } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import test from 'ava';
import { tempFolder, writeFiles } from '../support/files.js';
import { freePort, request } from '../support/http.js';
import { blocksOf, proseOf, ROOT, textOf } from '../support/manual.js';
import { startStarter } from '../support/starter.js';
import { TYPESCRIPT } from '../support/typescript/flag.js';
import { until } from '../support/wait.js';

const MAIN = fileURLToPath(new URL('src/cli/main.ts', ROOT));

/** A shell in `cwd`, in which `npx gatewright` is the source. test/package covers installing it. */
async function terminal(t, cwd, variables) {
  const npx = `#!/bin/sh\nshift\nexec '${process.execPath}' '${TYPESCRIPT}' '${MAIN}' "$@"\n`;
  const bin = await tempFolder(t, { npx });
  await chmod(join(bin, 'npx'), 0o755);
  const env = { ...process.env, PATH: `${bin}:${process.env.PATH}`, no_proxy: '*', ...variables };
  return {
    run: async (script) => (await promisify(execFile)('sh', ['-ec', script], { cwd, env })).stdout,
    start(line) {
      const child = spawn('sh', ['-c', `exec ${line}`], { cwd, env, stdio: 'ignore' });
      const exited = once(child, 'exit');
      t.teardown(() => (child.kill(), exited));
    },
  };
}

/** In printed output, `…` stands for any text. */
function patternOf(printed) {
  return printed.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&').replaceAll('…', '[^]*');
}

/** curl prints no line break after JSON. */
const asOutput = (printed) => new RegExp(`^${patternOf(printed).replaceAll('\n', '\\n?')}$`);

test('the tutorial leads from an empty folder to the console', async (t) => {
  const ports = { 8080: await freePort(), 8761: await freePort(), 9001: await freePort() };
  const url = `http://127.0.0.1:${ports[8080]}`;
  const folder = await tempFolder(t);
  const shell = await terminal(t, folder, {
    SERVER_ADDRESS: '127.0.0.1',
    SERVER_PORT: ports[8080],
    GATEWRIGHT_REGISTRY_PORT: ports[8761],
    EUREKA_URL: `http://127.0.0.1:${ports[8761]}/eureka/`,
  });
  const blocks = blocksOf('docs/tutorial.md').map((block) => ({
    ...block,
    code: block.code.replace(/\b(8080|9001)\b/g, (port) => ports[port]),
  }));
  const reloads = async () => (await request(`${url}/actuator/info`)).json.reload.applied;
  async function reloadAfter(save) {
    const before = await reloads();
    await save();
    await until(async () => (await reloads()) > before);
  }

  let output;
  for (const { language, code, file, place } of blocks) {
    if (language === 'text') t.regex(output, asOutput(code), place);
    else if (language === 'yaml') await reloadAfter(() => appendFile(join(folder, 'routes.yml'), code));
    else if (language === 'ts') await reloadAfter(() => writeFiles(folder, { [file]: code }));
    else if (language === 'js') await writeFiles(folder, { [file]: code });
    else {
      output = '';
      for (const line of code.trim().split('\n')) {
        if (/^(mkdir|npm) /.test(line)) continue;
        if (/( &| start)$/.test(line)) shell.start(line.replace(/ &$/, ''));
        else output += await shell.run(line);
        if (line.endsWith(' start')) await until(() => request(`${url}/actuator/health`));
        if (line.includes(' register '))
          await until(async () => (await request(`${url}/users/1`)).status === 200);
      }
    }
  }
  const json = { name: 'admin', password: output.trim() };
  const session = await request(`${url}/console/api/session`, {
    json,
    headers: { 'x-gatewright-console': '1' },
  });
  t.is(session.status, 200);
  const headers = { authorization: `Bearer ${session.json.token}` };
  t.regex((await request(`${url}/actuator/inspect/routes?id=users`, { headers })).text, /2 requests an hour/);
});

const GUIDE = 'docs/guides/troubleshooting.md';

test('the troubleshooting guide finds the cause of a 503', async (t) => {
  const gateway = await startStarter(t);
  const [body, commands, printed] = blocksOf(GUIDE).map(({ code }) => code);
  t.like((await gateway.request('/users/42')).json, JSON.parse(body));
  const shell = await terminal(t, gateway.project);
  const script = commands
    .replace('http://localhost:8080', gateway.url)
    .replace('viewer', `viewer --data '${gateway.folder}/data'`);
  t.regex(await shell.run(script), asOutput(printed));
});

test("each message that the troubleshooting guide quotes is one of the product's", (t) => {
  const files = readdirSync(new URL('src/', ROOT), { recursive: true }).filter((name) =>
    name.endsWith('.ts'),
  );
  const source = files.map((name) => textOf(`src/${name}`)).join('\n');
  const cells = Array.from(proseOf(GUIDE).matchAll(/^\| (`[^|]+`) +\|/gm), ([, cell]) => cell);
  const quotes = cells.flatMap((cell) => cell.split('`').filter((_, index) => index % 2));
  t.true(quotes.length > 15);
  t.deepEqual(
    quotes.filter((quote) => !quote.split('…').every((part) => source.includes(part))),
    [],
  );
});
