import test from 'ava';
import fc from 'fast-check';
import { LIMITS, NginxSyntaxError, parse, print, quote } from '../../../src/nginx/syntax/index.ts';
import { SEED } from './support.js';

const bytesOf = (text) => Buffer.from(text, 'latin1');
const wordsOf = (text) => parse(bytesOf(text)).directives.map(({ name, args }) => [name, ...args]);

const WORDS = [
  ['a b#c}d;', ['a', 'b#c}d']],
  ['"a" \'\' "b;{\n";', ['a', '', 'b;{\n']],
  ['a # one\r\n b # two\n;', ['a', 'b']],
  ['a ${b}c;', ['a', '${b}c']],
  ['a \\"\\\\\\t \\.\\;\\ x;', ['a', '"\\\t', '\\.\\;\\ x']],
  ['if ($a = "b") {}', ['if', '($a', '=', 'b', ')']],
  ['a caf\xc3\xa9 \xff\xa0;', ['a', 'café', '\ufffd\ufffd']],
];

for (const [text, words] of WORDS) {
  test(`reads and prints ${JSON.stringify(text)}`, (t) => {
    t.deepEqual(wordsOf(text), [words]);
    t.deepEqual(print(parse(bytesOf(text))), bytesOf(text));
  });
}

const LUA = [
  't = { {} }',
  's = "}\\"}" .. \'}\'',
  '-- }\n',
  's = [==[ ]] } ]==]',
  '--[[ }\n} ]]',
  'n = #t',
  "x = ' {}\n",
];

for (const code of LUA) {
  test(`a Lua block ends after ${JSON.stringify(code)}`, (t) => {
    const [lua, next] = parse(bytesOf(`set_by_lua_block $a {${code}} b;`)).directives;
    t.is(lua.block.tail, code);
    t.like(next, { name: 'b', line: code.split('\n').length });
  });
}

const FAULTS = [
  ['a;\n;', 2, /unexpected ";"/],
  ['a {\nb\n}', 3, /unexpected "}"/],
  ['a;\r\n}', 2, /unexpected "}"/],
  ['\na {\nb;\n', 4, /expecting "}" for the "a" on line 2/],
  ['a b', 1, /end of file/],
  ['a;\nb "c;\nd;\n', 2, /" on this line is never closed/],
  ['a "b"c;', 1, /unexpected "c"/],
  ['a "\x95\x5c";', 1, /never closed/],
  ['\ninit_by_lua_block { s = [[ }\n', 2, /Lua block is never closed/],
  ['\xef\xbb\xbfa;', 1, /byte order mark/],
  [`a ${'b'.repeat(4096)};`, 1, /no word of 4096 bytes/],
  [`\n#${'b'.repeat(4096)}\n`, 2, /no comment of 4096 bytes/],
  ['a {'.repeat(100_000), 1, /nested more than 64 deep/],
  ['a '.repeat(LIMITS.words + 1), 1, /more than 1000000 words/],
  [' '.repeat(LIMITS.fileBytes + 1), undefined, /larger than 16 MiB/],
];

for (const [text, line, message] of FAULTS) {
  test(`refuses ${JSON.stringify(text.slice(0, 30))}`, (t) => {
    const error = t.throws(() => parse(bytesOf(text), 'site.conf'), {
      instanceOf: NginxSyntaxError,
      message,
    });
    t.like(error, { file: 'site.conf', line });
  });
}

const textFrom = (...pieces) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 12 });
const anyValue = textFrom(...'antr.d$#;{}"\'\\ \t\r\n()é\u00a0');

test('any value, once quoted, is read back as that one word', (t) => {
  fc.assert(
    fc.property(fc.array(anyValue), (values) => {
      const [directive, ...rest] = parse(Buffer.from(`a ${values.map(quote).join(' ')};`)).directives;
      t.deepEqual([directive.args, rest], [values, []]);
    }),
    { seed: SEED, numRuns: 2000 },
  );
});

const gap = textFrom(' ', '\t', '\n', '\r\n', '# \xff"{;\n').map((text) => ` ${text}`);
const head = fc.array(fc.tuple(gap, anyValue.map(quote)), { minLength: 1, maxLength: 3 });
const { file } = fc.letrec((tie) => ({
  file: fc
    .array(fc.tuple(head, gap, tie('end'), gap), { maxLength: 3 })
    .map((parts) => parts.flat(3).join('')),
  end: fc.oneof(
    { maxDepth: 3 },
    fc.constant(';'),
    tie('file').map((inner) => `{${inner}}`),
  ),
}));

test('any well-formed file prints as the same bytes', (t) => {
  fc.assert(
    fc.property(file, (text) => t.deepEqual(print(parse(bytesOf(text))), bytesOf(text))),
    { seed: SEED, numRuns: 300 },
  );
});

test('fuzz: any bytes either print unchanged or are refused with a line', (t) => {
  const pieces = fc.constantFrom(
    ...'a;;;{}"\'\\$#  \n\r)\0\xff',
    'a_by_lua_block {',
    '[[',
    ']]',
    '--',
    '[=[',
    'a b;',
  );
  const outcomes = { printed: 0, refused: 0 };
  for (const text of fc.sample(fc.string({ unit: pieces, maxLength: 20 }), { seed: SEED, numRuns: 20_000 })) {
    try {
      if (!print(parse(bytesOf(text))).equals(bytesOf(text))) t.fail(JSON.stringify(text));
      outcomes.printed++;
    } catch (error) {
      if (!(error instanceof NginxSyntaxError && error.line <= text.split('\n').length)) throw error;
      outcomes.refused++;
    }
  }
  t.true(outcomes.printed > 1000 && outcomes.refused > 1000);
});
