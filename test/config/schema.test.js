import { readFileSync } from 'node:fs';
import Ajv from 'ajv';
import test from 'ava';
import { parse } from 'yaml';
import { VOCABULARY } from '../../src/app/config.ts';
import { editorSchema } from '../../src/config/editor-schema.ts';
import { errorsOf, load } from './support.js';

const schema = JSON.parse(readFileSync(new URL('../../routes.schema.json', import.meta.url), 'utf8'));
const validate = new Ajv({
  strict: true,
  allowUnionTypes: true,
  allowMatchingProperties: true,
  code: { optimize: false },
}).compile(schema);

test('routes.schema.json is current', (t) => {
  t.deepEqual(schema, JSON.parse(JSON.stringify(editorSchema(VOCABULARY))), 'run: npm run generate');
});

for (const file of [
  'routes: {}',
  'routes: { a: /a/**, b: { url: http://b, timeout: 2s, strip-prefix: false, sensitiveHeaders: } }',
  'routes: { a: { split: { b: 9, c: 1 }, match: { host: a, method: [GET], headers: { x: 1 } } } }',
  'server: { port: "${PORT:80}", maxBodySize: 10MB }\nservices: { a: { instances: [http://a:1] } }',
  'management.endpoints.web.exposure.include: health, info',
  'zuul: { ignoredServices: "*", routes: { a: /a } }\nshop: { a: 1 }\nserver: { tomcat: { a: 1 } }',
]) {
  test(`the schema and the loader accept ${JSON.stringify(file)}`, async (t) => {
    t.true(validate(parse(file)), JSON.stringify(validate.errors));
    await t.notThrowsAsync(load(t, file));
  });
}

for (const file of [
  'auht: true',
  'routes: { a: { auht: true } }',
  'routes: [a]',
  'routes: { a: { timeout: soon } }',
  'routes: { a: { rewrite: { from: a } } }',
  'server: { port: 70000 }',
  'server: { prot: 1 }',
  'forwarder: curl',
  'zuul: { stripPrefix: maybe }',
]) {
  test(`the schema and the loader refuse ${file}`, async (t) => {
    t.false(validate(parse(file)));
    await errorsOf(t, file);
  });
}
