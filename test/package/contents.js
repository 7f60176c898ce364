// What an install holds. Each check gets ava's `t` and the user's project.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ROOT } from '../../scripts/run.js';
import { exampleNames, examples } from '../gateway/plugins/guide.js';
import { writeFiles } from '../support/files.js';
import { MB, megabytes } from '../support/tables.js';
import { exec } from './install.js';

const SIZE_LIMIT = 60 * MB;
/** These start a process when they are imported. */
const PROGRAMS = /^(cli\/main|app\/worker|.*[/-]child)\.js$/;

// Were a type to resolve to `any`, the errors expected here would not come.
const CONSUMER = `
import { createGateway, defineFilter, type Filter, type GatewayContext, z } from 'gatewright';
import { ServiceClient } from 'gatewright/client';
import { testFilter } from 'gatewright/testing';

export const filter: Filter = defineFilter({
  type: 'pre',
  run(ctx: GatewayContext) {
    ctx.set('x-route', ctx.route?.id ?? ctx.get('host'));
    // @ts-expect-error Koa's status is a number.
    ctx.status = 'teapot';
    // @ts-expect-error The path is a string.
    ctx.upstream.path = 1;
  },
});

// @ts-expect-error There is no such type of filter.
defineFilter({ type: 'around', run() {} });

// @ts-expect-error It needs options.
new ServiceClient();

const typed = defineFilter<{ tenant: string }>({ type: 'pre', run: (ctx) => ctx.state.tenant });
// @ts-expect-error The status is a number.
export const status: string = (await testFilter([filter, typed])).status;

export const settings = z.object({ limit: z.number().default(1) });
// @ts-expect-error The limit is a number.
export const limit: string = settings.parse({}).limit;

const gateway = await createGateway({ config: 'routes.yml' });
// @ts-expect-error The URL is a string.
export const url: number = gateway.url;
await gateway.close();`;

const TSCONFIG = {
  compilerOptions: {
    strict: true,
    noEmit: true,
    // A package of plugins must be able to name the types of its exports.
    declaration: true,
    target: 'ES2023',
    module: 'NodeNext',
    allowImportingTsExtensions: true,
    skipLibCheck: false,
  },
  include: ['consumer.ts', 'filters'],
};

export const contents = {
  async 'it takes less than 60 MB'(t, { folder }) {
    const size = 1024 * Number.parseInt(await exec(folder, 'du', '-sk', 'node_modules'));
    t.log(megabytes(size));
    t.true(size < SIZE_LIMIT, 'A heavy library can be bundled: see scripts/bundle.js');
  },

  async 'it ships the build and the manual, and no sources'(t, { root }) {
    const shipped = await readdir(root);
    for (const name of ['dist', 'docs', 'filters', 'routes.yml', 'routes.schema.json']) {
      t.true(shipped.includes(name), `${name} is shipped`);
    }
    for (const name of ['src', 'test', 'scripts']) t.false(shipped.includes(name), `${name} is left out`);
  },

  async 'what is bundled keeps its licence'(t, { root }) {
    const read = (name) => readFile(join(root, 'dist', name), 'utf8');
    const files = await readdir(join(root, 'dist/node_modules'), { recursive: true });
    for (const manifest of files.filter((file) => file.endsWith('package.json'))) {
      const { name, version } = JSON.parse(await read(join('node_modules', manifest)));
      t.true((await read(`node_modules/${name}/LICENSES.md`)).includes(`## ${name} ${version} (`), name);
    }
    // A library's own dependencies are in its bundle too.
    t.regex(await read('node_modules/pino/LICENSES.md'), /## sonic-boom [^#]+Permission is hereby granted/);
    t.regex(await read('console/LICENSES.md'), /## react /);
    t.regex(await read('features/api-page/viewer/LICENSE'), /Apache License/);
  },

  async 'every module finds all that it imports'(t, { root }) {
    const modules = (await readdir(join(root, 'dist'), { recursive: true })).filter(
      (name) => name.endsWith('.js') && !name.startsWith('node_modules') && !PROGRAMS.test(name),
    );
    const script = `for (const name of process.argv.slice(1)) await import('./dist/' + name); console.log('done')`;
    t.is(await exec(root, process.execPath, '--input-type=module', '--eval', script, ...modules), 'done\n');
  },

  async "a filter is tested with Node's own runner, and nothing that reads TypeScript"(t, { folder }) {
    await writeFiles(folder, await examples('filters/check-token.ts', 'filters/check-token.test.js'));
    const report = await exec(folder, process.execPath, '--test-reporter=tap', 'filters/check-token.test.js');
    t.regex(report, /^# pass 2$/m);
  },

  async 'its exports have types'(t, { folder }) {
    await writeFiles(folder, await examples(...(await exampleNames())));
    await writeFiles(folder, { 'consumer.ts': CONSUMER, 'tsconfig.json': JSON.stringify(TSCONFIG) });
    t.is(await exec(folder, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc')), '');
  },
};
