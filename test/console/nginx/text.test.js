import { ensureSyntaxTree } from '@codemirror/language';
import { EditorState } from '@codemirror/state';
import test from 'ava';
import fc from 'fast-check';
import { nginx, statementAt } from '../../../src/console/pages/nginx/editor/language.ts';
import { decodeFile, encodeFile } from '../../../src/console/pages/nginx/editor/text-file.ts';
import { readPatch } from '../../../src/console/pages/nginx/releases/patch.ts';
import { diffFiles } from '../../../src/nginx/manager/releases/diff.ts';
import { SEED } from '../../nginx/syntax/support.js';

const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 40 });

function parsed(doc) {
  const state = EditorState.create({ doc, extensions: nginx });
  ensureSyntaxTree(state, doc.length, Infinity);
  return state.update().state;
}

test('any bytes come back from the editor as they went in', (t) => {
  const bytes = textOf('a', '\r', '\n', '\r\n', '\xe9', '\xc3\xa9', '\xef\xbb\xbf', '\x80', '\0').map(
    (text) => Buffer.from(text, 'latin1'),
  );
  fc.assert(
    fc.property(bytes, (file) => file.equals(encodeFile(decodeFile(file)))),
    { seed: SEED },
  );
  const latin = decodeFile(Buffer.from([0xe9]));
  t.throws(() => encodeFile({ ...latin, text: 'a\n€' }), { message: /cannot hold "€" on line 2/ });
});

test('each line of a diff has the number that it has in its file', (t) => {
  const text = textOf('a\n', 'b\n', '-- c\n', '++ d\n', '@@ -1 +1 @@\n', '\n', 'e');
  fc.assert(
    fc.property(text, text, (...sides) => {
      const trees = sides.map((side) => ({ files: new Map([['f', Buffer.from(side)]]) }));
      const [diff] = diffFiles(...trees, { role: 'admin' });
      const [old, current] = sides.map((side) => side.split('\n'));
      for (const { text, before, after } of readPatch(diff?.patch ?? '')) {
        if (before) t.is(old[before - 1], text);
        if (after) t.is(current[after - 1], text);
      }
    }),
    { seed: SEED },
  );
});

test('the directive under the cursor is found, with the blocks around it', (t) => {
  const cases = {
    'http { include conf.d/*.conf; gz|ip on; }': ['gzip', 'http'],
    'http {\n  upstream a {\n    server| b;\n  }\n}': ['server', 'upstream', 'http'],
    'events { }\n|  user a;': ['user'],
    'log_format a\n  "b; c {" |d;': ['log_format'],
    'listen ${gatewright_address}:80 |ssl;': ['listen'],
    'return 200 a#b}c; gzip| on;': ['gzip'],
    'gzip on;\n# root| a;': undefined,
    'gzip on;\n|\nroot a;': undefined,
  };
  for (const [text, expected] of Object.entries(cases)) {
    const found = statementAt(parsed(text.replace('|', '')), text.indexOf('|'));
    t.deepEqual(found && [found.name, ...found.blocks], expected, text);
  }
});

test('any text can be coloured', (t) => {
  const property = fc.property(
    textOf(...'a1 \n$#;{}"\'\\'),
    (text) => void t.is(ensureSyntaxTree(parsed(text), text.length, Infinity).length, text.length),
  );
  fc.assert(property, { seed: SEED });
});
