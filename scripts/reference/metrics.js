// Features make their metrics only when they are switched on, so this reads the source and runs nothing.
import { readdirSync, readFileSync } from 'node:fs';
import { code, page, sentence, table } from './markdown.js';

const SOURCE = new URL('../../src/', import.meta.url);
const TYPE = '(?<type>counter|gauge|histogram)';
const NAME = "'(?<name>[a-z_]+)'";
const HELP = `(?<quote>['"])(?<help>.+?)(?<!\\\\)\\k<quote>`;

/** The ways in which the source declares a metric, each with the whole name that it then has. */
const DECLARATIONS = [
  [
    `(?<![.\\w])${TYPE}\\( ${NAME}, ${HELP}`,
    (name, type) => `gatewright_${name}${type === 'counter' ? '_total' : ''}`,
  ],
  [`metrics\\.${TYPE}\\( ${NAME}, ${HELP}`, (name) => name],
  [`name: ${NAME}, type: '${TYPE}', help: ${HELP}`, (name) => name],
  [`standard\\( ${NAME}, '${TYPE}', ${HELP}`, (name) => `process_${name}`],
].map(([pattern, nameOf]) => ({ pattern: new RegExp(pattern.replaceAll(' ', '\\s*'), 'g'), nameOf }));

export function metricsPage() {
  const files = readdirSync(SOURCE, { recursive: true }).filter((name) => name.endsWith('.ts'));
  const rows = files.flatMap((name) => rowsIn(readFileSync(new URL(name, SOURCE), 'utf8')));
  return page('Metrics', "the metrics' help texts", [
    "`GET /actuator/prometheus` serves these, unless `metrics.enabled` is `false`. A feature's metrics appear when the configuration uses it, and a plugin may add its own.",
    'The words after "by" are labels. No label comes from a request. Unmatched requests have the route `(none)`, routes after the first 2,000 share `(other)`, and at most 2,000 services are listed.',
    table(
      ['Metric', 'Type', 'Meaning'],
      rows.sort(([a], [b]) => (a < b ? -1 : 1)),
    ),
  ]);
}

function rowsIn(source) {
  return DECLARATIONS.flatMap(({ pattern, nameOf }) =>
    Array.from(source.matchAll(pattern), ({ groups: { name, type, help } }) => [
      code(nameOf(name, type)),
      type,
      sentence(help.replaceAll('\\', '')),
    ]),
  );
}
