import { gzipSync } from 'node:zlib';
import test from 'ava';
import { request } from '../../support/http.js';
import { instanceOf } from '../stage.js';
import { KIB, MIB, startCapped, tally } from './support.js';

const JSON_TYPE = { 'content-type': 'application/json' };

test.serial('registrations and batches at and past their limits', async (t) => {
  const { registryUrl } = await startCapped(t, 128, {});
  const post = async (path, body, headers = JSON_TYPE) =>
    (await request(registryUrl + path, { body, headers })).status;
  const instance = JSON.stringify({ instance: instanceOf('shop', { port: 1 }) });
  t.deepEqual(await tally(200, 200, () => post('apps/shop', instance.padEnd(64 * KIB))), { 204: 200 });
  t.is(await post('apps/shop', instance.padEnd(64 * KIB + 1)), 413);
  t.is(await post('apps/shop', '['.repeat(32 * KIB) + ']'.repeat(32 * KIB)), 400);
  t.is(await post('apps/shop', '<a>'.repeat(20 * KIB), { 'content-type': 'application/xml' }), 400);

  const batch = 'peerreplication/batch';
  const gzipped = { ...JSON_TYPE, 'content-encoding': 'gzip' };
  t.is(await post(batch, '{"replicationList":[]}'.padEnd(4 * MIB)), 200);
  t.is(await post(batch, Buffer.concat(Array(100).fill(gzipSync(Buffer.alloc(10 * MIB)))), gzipped), 413);
  t.is(await post(batch, `{"replicationList":[${Array(MIB).fill('0')}]}`), 400);
});

test.serial('a full registry refuses one more, and still lists them all', async (t) => {
  const { registryUrl } = await startCapped(t, 512, {});
  async function sendBatch(number) {
    const replicationList = Array.from({ length: 1000 }, (_, index) => {
      const instanceInfo = instanceOf(`app-${number}`, { port: 1 + index });
      return { action: 'Register', appName: instanceInfo.app, id: instanceInfo.instanceId, instanceInfo };
    });
    return (await request(`${registryUrl}peerreplication/batch`, { json: { replicationList } })).status;
  }
  t.deepEqual(await tally(100, 2, sendBatch), { 200: 100 });
  const json = { instance: instanceOf('last', { port: 1 }) };
  t.is((await request(`${registryUrl}apps/last`, { json })).status, 503);
  const { body } = await request(`${registryUrl}apps`, { headers: { accept: 'application/json' } });
  t.true(body.subarray(0, 200).includes('UP_100000_'));
});
