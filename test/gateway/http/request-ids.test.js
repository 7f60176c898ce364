import test from 'ava';
import { newRequestId } from '../../../src/gateway/http/request-ids.ts';

const UUID_4 = /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/;

test('request ids are random UUIDs that never repeat, and use every digit that each place allows', (t) => {
  const ids = Array.from({ length: 5000 }, newRequestId);
  t.deepEqual(
    ids.filter((id) => !UUID_4.test(id)),
    [],
  );
  t.is(new Set(ids).size, ids.length);
  const digitsByPlace = Array.from(ids[0], (_, place) => new Set(ids.map((id) => id[place])).size);
  const allowed = Array.from('xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx', (kind) => ({ x: 16, y: 4 })[kind] ?? 1);
  t.deepEqual(digitsByPlace, allowed);
});
