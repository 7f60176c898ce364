import test from 'ava';
import fc from 'fast-check';
import { decodeRelease, encodeRelease, idOf } from '../../../src/nginx/link/release.ts';

const releaseOf = (files) => ({ number: 1, tree: { main: 'a', files: new Map(files) } });

test('a release keeps its bytes and its digest on the wire, in any order of files', (t) => {
  const file = fc.tuple(fc.string(), fc.uint8Array().map(Buffer.from));
  const files = fc.uniqueArray(file, { selector: ([path]) => path });
  fc.assert(
    fc.property(files, (sent) => {
      const received = decodeRelease(JSON.parse(JSON.stringify(encodeRelease(releaseOf(sent)))));
      t.deepEqual([...received.tree.files], sent);
      t.deepEqual(idOf(received), idOf(releaseOf(sent.toReversed())));
    }),
    { seed: 1 },
  );
});

test('moving bytes between a name and a content changes the digest', (t) => {
  const digestOf = (path, content) => idOf(releaseOf([[path, Buffer.from(content)]])).digest;
  t.not(digestOf('ab', 'c'), digestOf('a', 'bc'));
});
