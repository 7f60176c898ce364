import { execFileSync } from 'node:child_process';
import test from 'ava';
import fc from 'fast-check';
import { differencesOf } from '../../src/compare/differences.ts';
import { shellQuoted } from '../../src/compare/example.ts';
import { Groups } from '../../src/compare/groups.ts';
import { Ignored } from '../../src/compare/ignored.ts';
import { Masker } from '../../src/compare/masking.ts';
import { fromLine } from '../../src/compare/recorded/formats.ts';

const answer = (body, headers = {}, host = undefined) => ({
  status: 200,
  headers,
  host,
  body: Buffer.from(typeof body === 'string' ? body : JSON.stringify(body)),
});
const causes = (old, fresh, { again, ignore } = {}) =>
  differencesOf(old, fresh, new Ignored(ignore), again)
    .filter(({ isNoise }) => !isNoise)
    .map(({ cause }) => cause);

test('JSON is compared by value, and long numbers by every digit', (t) => {
  t.deepEqual(causes(answer('{"a":1.0,"b":"\\u00e9"}'), answer('{ "b": "é", "a": 1 }')), []);
  t.deepEqual(causes(answer('{"id":9007199254740993}'), answer('{"id":9007199254740992}')), [
    'field $.id differs',
  ]);
  t.deepEqual(
    causes(answer({ a: [{ n: 1 }, { n: 2 }], b: 1, c: 1 }), answer({ a: [{ n: 3 }], b: '1', d: 1 })),
    [
      'field $.a has another length',
      'field $.a[*].n differs',
      'field $.b has another type',
      'field $.c is missing',
      'field $.d is added',
    ],
  );
  const deep = (leaf) => answer('['.repeat(20_000) + leaf + ']'.repeat(20_000));
  t.is(causes(deep(1), deep(2)).length, 1);
});

test('a charset that the new side adds counts only where it could change the reading', (t) => {
  const differs = (name, old, fresh) =>
    causes(answer('', { [name]: old }), answer('', { [name]: fresh })).length > 0;
  t.false(differs('content-type', 'application/json', 'application/json; charset=UTF-8'));
  t.false(differs('content-type', 'application/problem+json', 'application/problem+json;charset=utf-8'));
  t.true(differs('content-type', 'application/json;charset=UTF-8', 'application/json'));
  t.true(differs('content-type', 'application/json', 'application/json;charset=gbk'));
  t.true(differs('content-type', 'text/html', 'text/html;charset=utf-8'));
  t.false(differs('www-authenticate', 'Basic realm="a"', 'Basic realm="a", charset="UTF-8"'));
  t.true(differs('www-authenticate', 'Basic realm="a"', 'Basic realm="b", charset="UTF-8"'));
});

test('two JSON values differ exactly when they are not equal', (t) => {
  const value = fc.array(fc.jsonValue({ maxDepth: 2 }), { maxLength: 2 }).map((each) => JSON.stringify(each));
  const property = fc.property(value, value, (a, b) => {
    t.deepEqual(causes(answer(a), answer(JSON.stringify(JSON.parse(a), null, 2))), []);
    t.is(causes(answer(a), answer(b)).length > 0, a !== b);
  });
  fc.assert(property, { seed: 20, numRuns: 200 });
});

test('what changes by itself does not count, but its loss and its neighbours do', (t) => {
  const again = answer({ time: 2, id: 'b', n: 1 });
  t.deepEqual(causes(answer({ time: 1, id: 'a', n: 1 }), answer({ time: 3, n: 2 }), { again }), [
    'field $.id is missing',
    'field $.n differs',
  ]);
  const page = (time, word) => answer(`<p>${time}</p><p>${word}</p><p>${time}</p>`);
  t.deepEqual(causes(page('1:01', 'a'), page('1:02', 'a'), { again: page('1:03', 'a') }), []);
  t.deepEqual(causes(page('1:01', 'a'), page('1:02', 'b'), { again: page('1:03', 'a') }), ['body differs']);
  const cookie = (line) => answer('', { 'set-cookie': [line] });
  const second = { again: cookie('s=2; Secure') };
  t.deepEqual(causes(cookie('s=1; Secure'), cookie('s=3; Secure'), second), []);
  t.deepEqual(causes(cookie('s=1; Secure'), cookie('s=3'), second), ['header set-cookie s differs']);
});

test('spellings of a header agree, and each side may name itself', (t) => {
  const old = { 'content-type': 'text/html;charset=UTF-8', vary: 'B, A', location: 'http://old:1/x' };
  const fresh = { 'content-type': 'text/html; charset=utf-8', vary: 'a,b,Accept-Encoding' };
  const to = (location) => causes(answer('', old, 'old:1'), answer('', { ...fresh, location }, 'new:2'));
  t.deepEqual(to('http://new:2/x'), []);
  t.deepEqual(to('http://new:22/x'), ['header location differs']);
});

test('fields and headers can be ignored', (t) => {
  const side = (n) => answer({ meta: { at: n }, items: [{ id: n }], metal: n }, { 'x-b3-id': `${n}` });
  const left = (...ignore) => causes(side(1), side(2), { ignore });
  t.deepEqual(left('meta', '$..id', 'header:X-B3-*'), ['field $.metal differs']);
  t.deepEqual(left('$.items[*].id', '$.*.at', 'metal'), ['header x-b3-id differs']);
  t.deepEqual(left('body'), ['header x-b3-id differs']);
});

test('secrets are masked by name, by shape, and where a credential is echoed', (t) => {
  const masker = new Masker(['Bearer SECRET-1', 'a=SECRET-2; b=SECRET-3']);
  for (const text of [
    'you sent SECRET-1 and SECRET-3',
    '/a;jsessionid=SECRET?x=1&access_token=SECRET&code=SECRET',
    '/login?next=/a?api_key=SECRET',
    'broken {"password": "SECRET too',
    '<input name="_csrf" value="SECRET"><token>SECRET</token>',
    'redis://user:SECRET@host eyJhbGciOi.SECRET.x',
  ])
    t.notRegex(masker.text(text), /SECRET|too/);
  t.is(masker.text('/a?page=2&token=x&q=b'), '/a?page=2&token=******&q=b');
});

test('a shell reads a quoted word as it was', (t) => {
  const words = ["a'b", '$(x) `y` "z" \\ !! *', '', ...fc.sample(fc.string(), { seed: 20, numRuns: 100 })];
  const printed = execFileSync('sh', ['-c', `printf '%s\\n' ${words.map(shellQuoted).join(' ')}`]);
  t.deepEqual(String(printed).split('\n').slice(0, -1), words);
});

test('groups are bounded, and still count everything', (t) => {
  const groups = new Groups();
  for (let i = 0; i < 5000; i++) groups.add(`r${i % 40}`, { kind: 'body', cause: `c${i}` }, () => ({}));
  t.is(groups.list().length, 1001);
  t.is(
    groups.list().reduce((sum, { count }) => sum + count, 0),
    5000,
  );
});

test('lines of logs and lists give their request', (t) => {
  const start = '10.0.0.1 - - [01/Jan/2026:00:00:00 +0000]';
  const lines = {
    [`${start} "GET /a?b=1 HTTP/1.1" 200 5 "-" "DELETE /x HTTP/1.1"`]: 'GET /a?b=1',
    [`${start} "GET /caf\\xC3\\xA9\\x22 HTTP/2.0" 200 5`]: 'GET /caf%C3%A9"',
    [`shop:80 ${start} "POST /a\\"b HTTP/1.0" 200 -`]: 'POST /a"b',
    [`${start} "GET http://other.example/a/../b HTTP/1.1" 200 5`]: 'GET /a/../b',
    [`${start} "\\x16\\x03\\x01" 400 5`]: undefined,
    [`${start} "CONNECT other.example:443 HTTP/1.1" 400 5`]: undefined,
    '{"level":"info","method":"GET","path":"/a","msg":"request"}': 'GET /a',
    '{"level":"warn","method":"GET","path":"/a","msg":"No instance"}': undefined,
    '{"request_method":"HEAD","uri":"/a","args":"b=1"}': 'HEAD /a?b=1',
    '{"log":"x \\"GET /a HTTP/1.1\\" 200\\n"}': 'GET /a',
    'https://user:pw@shop.example?a=é#b': 'GET /?a=%C3%A9',
    'delete /a': 'DELETE /a',
  };
  for (const [line, expected] of Object.entries(lines)) {
    const request = fromLine(line);
    t.is(request && `${request.method} ${request.target}`, expected, line);
  }
  const sendable = (text) => /^\/[!-~]*$/.test(fromLine(`"GET /${text} HTTP/1.1"`)?.target ?? '/');
  fc.assert(fc.property(fc.string({ unit: 'binary' }), sendable), { seed: 20 });
});
