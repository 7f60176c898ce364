// Route tables and paths from a small alphabet, so that patterns overlap and most paths match something.
import fc from 'fast-check';
import { ROUTE_TABLE } from './support.js';

const SEED = Number(process.env.ZUUL_SEED ?? 1);
const TABLES = 6;
const PATHS = 80;

const word = fc.constantFrom('a', 'b', 'ab', 'api', 'v1', 'a.js');
const wildcard = fc.constantFrom('*', '**', '*.js', 'a*', '?', 'v?');
const joined = (segments) => `/${segments.join('/')}`;

const pattern = fc
  .tuple(
    fc.array(fc.oneof({ arbitrary: word, weight: 3 }, wildcard), { minLength: 1, maxLength: 3 }),
    fc.constantFrom('/**', '/**', '/**', '/*', '/', ''),
  )
  .map(([segments, ending]) => joined(segments) + ending);

const route = fc
  .tuple(
    fc.record({ path: pattern, stripPrefix: fc.boolean() }),
    fc.constantFrom(
      { serviceId: 'users' },
      { serviceId: 'orders' },
      { url: 'http://${origins.legacy}' },
      { url: 'http://${origins.spare}/base' },
    ),
  )
  .map(([fields, target]) => ({ ...fields, ...target }));

const table = fc.record({
  prefix: fc.constantFrom('', '/api', '/a/b'),
  stripPrefix: fc.boolean(),
  ignoredPatterns: fc.array(pattern, { maxLength: 1 }),
  routes: fc
    .array(route, { minLength: 12, maxLength: 20 })
    .map((routes) => Object.fromEntries(routes.map((each, index) => [`r${index}`, each]))),
});

const path = fc
  .tuple(fc.array(word, { minLength: 1, maxLength: 4 }), fc.constantFrom('', '', '/', '?q=1'))
  .map(([segments, ending]) => joined(segments) + ending);

export const generated = fc
  .sample(table, { seed: SEED, numRuns: TABLES, unbiased: true })
  .map((zuul, index) => ({
    title: `generated table ${index + 1} of seed ${SEED}`,
    yaml: JSON.stringify({ zuul }, null, 2),
    probes: [
      ...ROUTE_TABLE,
      ...fc
        .sample(path, { seed: SEED * TABLES + index, numRuns: PATHS, unbiased: true })
        .map((target) => `GET ${zuul.prefix}${target}`),
    ],
  }));
