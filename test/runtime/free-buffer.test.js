import test from 'ava';
import { freeBuffer } from '../../src/runtime/free-buffer.ts';

test('a Buffer is freed at once, and a slice of a larger one is left alone', (t) => {
  const whole = Buffer.alloc(20_000, 1);
  freeBuffer(whole.subarray(1));
  t.is(whole[0], 1);
  freeBuffer(whole);
  t.is(whole.length, 0);
});
