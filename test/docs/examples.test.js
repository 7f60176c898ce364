// Holds every example in the manual to the product. CONTRIBUTING.md says how an example is marked.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import test from 'ava';
import { transform } from 'esbuild';
import { parse, parseAllDocuments, stringify } from 'yaml';
import { ConfigReader } from '../../src/app/config-reader.ts';
import { loadConfig } from '../../src/app/config.ts';
import { program } from '../../src/cli/program.ts';
import { tempFolder } from '../support/files.js';
import { blocksOf, filtersOf, PAGES, proseOf, ROOT, runScript, textOf } from '../support/manual.js';
import { starterProject, startStarter } from '../support/starter.js';
import { callsIn } from './shell.js';

const STARTER = parse(textOf('routes.yml'));
const SCRIPTS = JSON.parse(textOf('package.json')).scripts;
const SERVER_FILES = { 'eureka.yml': 'eureka', 'config.yml': 'configServer' };

const isMap = (value) => value?.constructor === Object;

/** As a person would: a section that is there gets the new keys, and a route of the same name is replaced. */
function paste(file, example) {
  const sections = Object.entries(example ?? {}).map(([key, value]) => [
    key,
    isMap(value) && isMap(file[key]) ? { ...file[key], ...value } : value,
  ]);
  return { ...file, ...Object.fromEntries(sections) };
}

function environmentFor(code) {
  const valueOf = (name) => (name === 'REDIS_URL' ? 'redis://127.0.0.1' : name.toLowerCase().padEnd(40, '0'));
  return Object.fromEntries(
    Array.from(code.matchAll(/\$\{([A-Z_]+)\}/g), ([, name]) => [name, valueOf(name)]),
  );
}

function isForeign({ code, file }) {
  return (
    /^(values|compose)\.ya?ml$/.test(file) ||
    /^apiVersion:/m.test(code) ||
    /^#.*(service|client)'s/.test(code)
  );
}

/** Throws what is wrong with an example. */
async function loadYaml(t, block) {
  const { code, file = 'routes.yml' } = block;
  const documents = parseAllDocuments(code);
  for (const { errors } of documents) if (errors.length > 0) throw errors[0];
  if (isForeign(block)) return;
  const env = environmentFor(code);
  const name = basename(file);
  if (name !== 'routes.yml' || /^gatewright:/m.test(code)) {
    const path = join(await tempFolder(t, { [name]: code }), name);
    await new ConfigReader({ env, [SERVER_FILES[name] ?? 'config']: path }).load();
    return;
  }
  const [first, ...rest] = documents.map((document) => document.toJS());
  const text = [paste(STARTER, first), ...rest].map((document) => stringify(document)).join('---\n');
  const { warnings } = await loadConfig(join(await tempFolder(t, { [name]: text }), name), { env });
  if (warnings.length > 0)
    throw new Error(warnings.map(({ key, message }) => `${key}: ${message}`).join('\n'));
}

function disarm(command) {
  command.exitOverride().configureOutput({ writeOut() {}, writeErr() {} });
  if (command.commands.length === 0) command.action(() => {});
  command.commands.forEach(disarm);
}
disarm(program);

function parseCall(args) {
  try {
    program.parse(args, { from: 'user' });
  } catch (error) {
    if (error.exitCode !== 0)
      throw new Error(`gatewright ${args.join(' ')}: ${error.message}`, { cause: error });
  }
}

function checkShell({ code }) {
  callsIn(code).forEach(parseCall);
  for (const [, name] of code.matchAll(/npm run ([\w:]+)/g))
    if (!SCRIPTS[name]) throw new Error(`package.json has no script ${name}`);
}

/** A mention in a sentence may leave arguments out, so only its command and flags count. */
function checkMention(mention) {
  let command = program;
  for (const word of mention.split(' ').slice(1)) {
    const below = command.commands.find((one) => one.name() === word);
    const isFlag = /^--?[a-z]/.test(word) && word !== '--help' && word !== '--version';
    if (isFlag && !command.options.some(({ long, short }) => [long, short].includes(word.split('=')[0])))
      throw new Error(`${mention}: there is no flag ${word}`);
    if (!below && command.commands.length > 0 && /^[a-z]/.test(word))
      throw new Error(`${mention}: there is no command ${word}`);
    command = below ?? command;
  }
}

const isCode = ({ language }) => language === 'ts' || language === 'js';
const isFilter = ({ file }) => file?.startsWith('filters/') && !file.includes('.test.');

async function runCode(t, page, block) {
  const { testedIn, code, language } = block;
  if (testedIn) {
    await transform(code, { loader: language });
    if (!existsSync(new URL(testedIn, ROOT)) || !textOf(testedIn).includes(basename(page)))
      throw new Error(`${testedIn} does not read this page`);
  } else if (!isFilter(block)) {
    if (/:\/\/|Client\b/.test(code))
      throw new Error(
        'it may call a server, so it needs a test that starts one, named in <!-- tested in … -->',
      );
    const files = blocksOf(page).some(isFilter) ? filtersOf(page) : {};
    await runScript(await starterProject(t, { files }), block);
  }
}

const CHECKS = {
  yaml: (t, page, block) => loadYaml(t, block),
  json: (t, page, { code }) => JSON.parse(code),
  sh: (t, page, block) => checkShell(block),
  ts: runCode,
  js: runCode,
};

for (const page of PAGES) {
  test.serial(`the examples of ${page} work`, async (t) => {
    const problems = [];
    const attempt = async (place, work) => {
      try {
        await work();
      } catch (error) {
        problems.push(`${place}: ${error.message}`);
      }
    };
    const blocks = blocksOf(page);
    for (const block of blocks) await attempt(block.place, () => CHECKS[block.language]?.(t, page, block));
    for (const [, mention] of proseOf(page).matchAll(/`(?:npx )?(gatewright [^`]+)`/g))
      await attempt(page, () => checkMention(mention));
    if (blocks.filter(isCode).some(isFilter))
      await attempt(page, () => startStarter(t, { files: filtersOf(page) }));
    t.deepEqual(problems, []);
  });
}

test.serial('a wrong example is found', async (t) => {
  await t.throwsAsync(loadYaml(t, { code: 'routes: { a: { pth: /a } }' }), {
    message: /did you mean "path"/,
  });
  await t.throwsAsync(loadYaml(t, { code: 'server.port: x', file: 'eureka.yml' }), { message: /a port/ });
  await t.throwsAsync(runCode(t, 'README.md', { language: 'js', code: 'throw new Error("no")' }), {
    message: /no/,
  });
  for (const code of [
    'npx gatewright strat',
    'A=1 gatewright explain GET',
    'curl -H "Authorization: Bearer $(gatewright token --rol admin)" localhost',
    'cd x && gatewright nginx deploy web \\\n  --force',
    'npm start -- --zuul a.yml',
    'npm run nothing',
  ])
    t.throws(() => checkShell({ code }), undefined, code);
  t.throws(() => checkMention('gatewright nginx deploy --force'));
  t.deepEqual(callsIn('helm install gatewright .\ngatewright explain GET "/a b" | jq # gatewright x'), [
    ['explain', 'GET', '/a b'],
  ]);
});
