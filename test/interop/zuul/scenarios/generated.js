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

/** Zuul strips only whole segments of plain text rightly. paths.js has what it does with other prefixes. */
function strippable({ path }, { prefix, stripPrefix }) {
  const [, own] = /^([^*]*).\*/.exec(path) ?? [];
  if (!own) return true;
  return (
    path[own.length] === '/' &&
    !own.includes('?') &&
    (stripPrefix || !new RegExp(own).test(prefix + own.slice(0, -1)))
  );
}

const repeatsPrefix = ({ path }, { prefix, stripPrefix }) =>
  prefix && stripPrefix && path.startsWith(`${prefix}/`);

const table = fc
  .record({
    prefix: fc.constantFrom('', '/api', '/a/b'),
    stripPrefix: fc.boolean(),
    ignoredPatterns: fc.array(pattern, { maxLength: 1 }),
    routes: fc.array(route, { minLength: 12, maxLength: 20 }),
  })
  .map((zuul) => ({
    ...zuul,
    routes: Object.fromEntries(
      zuul.routes
        .filter((each) => !repeatsPrefix(each, zuul))
        .map((each, index) => [
          `r${index}`,
          { ...each, stripPrefix: each.stripPrefix && strippable(each, zuul) },
        ]),
    ),
  }));

const anyPath = fc
  .tuple(fc.array(word, { minLength: 1, maxLength: 4 }), fc.constantFrom('', '', '/', '?q=1'))
  .map(([segments, ending]) => joined(segments) + ending);

/** A path that follows one of the routes' patterns, and so matches it or nearly does. */
const nearPath = (routes) =>
  fc
    .tuple(
      fc.constantFrom(...Object.values(routes)),
      fc.infiniteStream(word),
      fc.constantFrom('', '', '/', '/b', '?q=1'),
    )
    .map(([{ path }, words, ending]) => {
      const filled = path.replace(/\*+/g, () => words.next().value).replaceAll('?', '1');
      return (filled + ending).replace('//', '/');
    });

export const generated = fc
  .sample(table, { seed: SEED, numRuns: TABLES, unbiased: true })
  .map((zuul, index) => ({
    title: `generated table ${index + 1} of seed ${SEED}`,
    yaml: JSON.stringify({ zuul }, null, 2),
    probes: [
      ...ROUTE_TABLE,
      ...fc
        .sample(fc.oneof(anyPath, nearPath(zuul.routes)), {
          seed: SEED * TABLES + index,
          numRuns: PATHS,
          unbiased: true,
        })
        .map((target) => `GET ${zuul.prefix}${target}`),
    ],
  }));
