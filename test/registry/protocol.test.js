import { gunzipSync } from 'node:zlib';
import test from 'ava';
import fc from 'fast-check';
import { decodeInstanceDocument } from '../../src/discovery/decode.ts';
import { XmlReader } from '../../src/discovery/xml-decode.ts';
import { encodeInstanceXml } from '../../src/discovery/xml-encode.ts';
import { instanceInfo } from '../discovery/instance-info.js';
import { listed, runRegistry } from './support.js';

const AS_XML = { headers: { accept: '*/*' } };
const xmlBody = (body) => ({ body, headers: { 'content-type': 'application/xml' } });

test('the list and the delta show each change at once, with the hash of the whole', async (t) => {
  const { call, register } = await runRegistry(t);
  const versions = new Set();
  const expect = async (hashCode, actionType) => {
    const { applications } = (await call('GET', 'apps/delta')).json;
    t.like(applications, { apps__hashcode: hashCode, application: [{ instance: [{ actionType }] }] });
    t.is((await call('GET', 'apps')).json.applications.apps__hashcode, hashCode);
    versions.add(applications.versions__delta);
  };
  await call('GET', 'apps');
  await register();
  await expect('UP_1_', 'ADDED');
  await call('PUT', 'apps/A/a1/status?value=OUT_OF_SERVICE');
  await expect('OUT_OF_SERVICE_1_', 'MODIFIED');
  await call('DELETE', 'apps/A/a1');
  await expect('', 'DELETED');
  t.is(versions.size, 3);
});

test('deltas can be switched off', async (t) => {
  const { call } = await runRegistry(t, { delta: { enabled: false } });
  t.like(await call('GET', 'apps/delta'), { status: 403, text: '' });
});

test('a list of many pieces is the same in gzip, and whole in both formats', async (t) => {
  const { call, source } = await runRegistry(t);
  for (let index = 0; index < 300; index++) {
    source.register(instanceInfo({ app: `APP${index % 3}`, instanceId: `é${index}` }));
  }
  for (const accept of ['application/json', 'application/xml']) {
    const zipped = await call('GET', 'apps', { headers: { accept, 'accept-encoding': 'gzip' } });
    t.is(String(gunzipSync(zipped.body)), (await call('GET', 'apps', { headers: { accept } })).text);
  }
  t.is(listed(await call('GET', 'apps')).length, 300);
  let count = 0;
  new XmlReader(() => count++).write((await call('GET', 'apps', AS_XML)).text).end();
  t.is(count, 300);
});

test('an override outlasts registrations, and its removal asks for the real status', async (t) => {
  const { call, register, source } = await runRegistry(t);
  await register();
  t.is((await call('PUT', 'apps/A/a1/status?value=asleep')).status, 400);
  t.is((await call('PUT', 'apps/A/x/status?value=UP')).status, 404);
  t.is((await call('PUT', 'apps/A/a1/status?value=OUT_OF_SERVICE')).status, 200);
  await register();
  t.is(source.instances('a')[0].status, 'OUT_OF_SERVICE');
  t.deepEqual((await call('GET', 'serverinfo/statusoverrides')).json, { a1: 'OUT_OF_SERVICE' });
  t.is((await call('DELETE', 'apps/A/a1/status')).status, 200);
  t.is((await call('PUT', 'apps/A/a1')).status, 404);
  await register();
  t.is(source.instances('a')[0].status, 'UP');
});

test('metadata is merged, and held to the rules of a registration', async (t) => {
  const { call, register, source } = await runRegistry(t);
  await register({ metadata: { kept: 'yes' } });
  t.is((await call('PUT', 'apps/A/a1/metadata?colour=dark+red&colour=blue')).status, 200);
  t.is((await call('PUT', 'apps/A/a1/metadata?bell=%07')).status, 400);
  t.deepEqual(source.instances('a')[0].metadata, { kept: 'yes', colour: 'dark red' });
});

test('a VIP matches one address of a list, exactly', async (t) => {
  const { call, register } = await runRegistry(t);
  await register({ vipAddress: 'shop,cart', secureVipAddress: 'pay' });
  await register({ instanceId: 'a2', vipAddress: 'shopping', status: 'DOWN' });
  t.like((await call('GET', 'vips/shop')).json.applications, {
    versions__delta: '-1',
    apps__hashcode: 'UP_1_',
  });
  t.deepEqual(listed(await call('GET', 'svips/pay')), ['A/a1']);
  t.deepEqual(listed(await call('GET', 'vips/SHOP')), []);
});

for (const [instanceId, path] of [
  ['10.0.0.1:a/b:80', 'apps/A/10.0.0.1%3Aa/b%3A80'],
  ['my host', 'apps/A/my+host'],
  ['c++', 'apps/a/c++'],
  ['100%25', 'apps/A/100%25'],
  ['x/status', 'apps/A/x/status'],
  ['a1', 'v2//apps/A/a1/'],
]) {
  test(`the id ${instanceId} is found at ${path}`, async (t) => {
    const { call, register } = await runRegistry(t);
    await register({ instanceId });
    for (const method of ['PUT', 'GET', 'DELETE']) t.is((await call(method, path)).status, 200, method);
    t.is((await call('GET', path)).status, 404);
  });
}

test('a peer whose record is older gets 409 and the newer one', async (t) => {
  const { call, register } = await runRegistry(t);
  await register({ lastDirtyTimestamp: 200 });
  const headers = { 'x-netflix-discovery-replication': 'true' };
  const { status, json } = await call('PUT', 'apps/A/a1?lastDirtyTimestamp=100', { headers });
  t.deepEqual([status, json.instance.lastDirtyTimestamp], [409, '200']);
});

test('XML doubles an underscore in a key, and JSON does not', async (t) => {
  const { call } = await runRegistry(t);
  const body = `<?xml version="1.0"?>
    <instance>
      <instanceId></instanceId><hostName>box</hostName><app>a</app><ipAddr>127.0.0.1</ipAddr>
      <status>up</status><overriddenstatus/><port enabled="true">80</port>
      <dataCenterInfo><name>MyOwn</name><metadata></metadata></dataCenterInfo>
      <metadata><system__version>alpha</system__version></metadata>
    </instance>`;
  t.is((await call('POST', 'apps/A', xmlBody(body))).status, 204);
  const { instance } = (await call('GET', 'apps/A/box')).json;
  t.like(instance, { status: 'UP', port: { $: 80 }, metadata: { system_version: 'alpha' } });
  const { text, headers } = await call('GET', 'apps', AS_XML);
  t.regex(headers['content-type'], /^application\/xml/);
  t.regex(text, /<overriddenstatus>UNKNOWN<\/overriddenstatus><port enabled="true">80<\/port>/);
  t.regex(text, /<metadata><system__version>alpha<\/system__version><\/metadata>/);
});

test('XML is read in the encoding that it declares', async (t) => {
  const { call, source } = await runRegistry(t);
  const instance = encodeInstanceXml(instanceInfo({ metadata: { city: 'Köln' } }));
  const body = Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${instance}`, 'latin1');
  await call('POST', 'apps/A', xmlBody(body));
  t.is(source.instances('a')[0].metadata.city, 'Köln');
});

for (const [title, body, cause] of [
  ['entities', '<!DOCTYPE a [<!ENTITY b "c">]><instance>&b;</instance>', /entities/],
  ['deep nesting', '<a>'.repeat(20_000), /deeper than 16/],
  ['an open element', '<instance><app>', /not valid XML/],
  ['another root', '<application/>', /instance is missing/],
]) {
  test(`XML with ${title} gets 400 and the cause`, async (t) => {
    const { call } = await runRegistry(t);
    const { status, json } = await call('POST', 'apps/A', xmlBody(body));
    t.is(status, 400);
    t.regex(json.error, cause);
  });
}

test('any metadata comes back from XML as it went in', (t) => {
  const awkward = fc.constantFrom(...'_$-.:@<>&"a1 é服😀', 'port', 'metadata', 'instance', '_.0041', ']]>');
  const key = fc.string({ unit: awkward, minLength: 1, maxLength: 5 }).filter((text) => text.trim());
  const value = fc.string({ unit: fc.oneof(awkward, fc.constantFrom('\r', '\n')) });
  const property = fc.property(fc.dictionary(key, value), (metadata) => {
    const info = instanceInfo({ metadata });
    const document = new XmlReader().write(encodeInstanceXml(info)).end();
    t.deepEqual(decodeInstanceDocument(document), info);
  });
  fc.assert(property, { seed: 8761, numRuns: 300 });
});
