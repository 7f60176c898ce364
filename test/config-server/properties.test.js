import { posix } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { parse } from 'yaml';
import { symmetricCipher } from '../../src/config-server/encryption/ciphers.ts';
import { placeholderFiller } from '../../src/config-server/placeholders.ts';
import { parseQuery } from '../../src/config-server/query.ts';
import { render } from '../../src/config-server/renderings.ts';
import { matchesWildcard } from '../../src/config-server/search.ts';

const holds = (t, property) => t.notThrows(() => fc.assert(property, { seed: 7, numRuns: 500 }));
const textOf = (...pieces) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 8 });
const sourceOf = (entries) => ({ entries: new Map(entries.map(([key, value]) => [key, { value }])) });

test('a wildcard matches what its regular expression matches', (t) => {
  const agrees = (pattern, text) =>
    matchesWildcard(pattern, text) === new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(text);
  holds(t, fc.property(textOf('a', 'b', '*'), textOf('a', 'b'), agrees));
});

test('a name is either refused with 400, or stays inside and is no option', (t) => {
  const isSafe = (text) => {
    try {
      const { applications, labels } = parseQuery(text, 'dev', text);
      return [...applications, ...labels].every(
        (name) => posix.resolve('/root', name) === `/root/${name}` && !name.startsWith('-'),
      );
    } catch (error) {
      return error.status === 400;
    }
  };
  holds(t, fc.property(textOf('a', '.', '/', '(_)', ',', '-', ' ', '\\'), isSafe));
});

test('the YAML rendering reads back as the JSON one, in either version of YAML', (t) => {
  const key = fc.constantFrom('a', 'a.b', 'a.c', 'b[0]', 'b[1].x', 'no', '1', 'c[d.e]', '<<');
  const value = fc.oneof(
    fc.boolean(),
    fc.string(),
    textOf('no', '0', '1', '_', ':', '\n', ' ', '#', '~', '.', 'e'),
  );
  const agrees = (entries) => {
    const [yaml, json] = ['yml', 'json'].map((format) => render([sourceOf(entries)], format, false));
    for (const version of ['1.1', '1.2']) t.deepEqual(parse(yaml, { version }), JSON.parse(json), yaml);
  };
  holds(t, fc.property(fc.array(fc.tuple(key, value)), agrees));
});

test('placeholders that have no answer are left as written', (t) => {
  holds(
    t,
    fc.property(textOf('${', '}', '{', 'a', '$'), (text) => placeholderFiller(new Map())(text) === text),
  );
});

test('placeholders that loop stay, and those that swell are refused', (t) => {
  t.is(placeholderFiller(new Map([['a', 'x${a}']]))('${a}'), 'x${a}');
  const swelling = new Map(Array.from({ length: 20 }, (_, n) => [`v${n}`, `\${v${n + 1}}`.repeat(50)]));
  t.throws(() => placeholderFiller(swelling)('${v0}'), { message: /too much text/ });
  t.throws(() => render([sourceOf([['a[999999999]', 'x']])], 'json', false), { message: /lists lack/ });
});

test('any text survives encryption', (t) => {
  const cipher = symmetricCipher('key');
  holds(
    t,
    fc.property(fc.string({ unit: 'grapheme' }), (text) => cipher.decrypt(cipher.encrypt(text)) === text),
  );
});
