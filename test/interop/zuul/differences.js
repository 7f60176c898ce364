// The table in docs/reference/differences.md, and which differences each of its rows explains.
import { readFileSync } from 'node:fs';

const page = readFileSync(new URL('../../../docs/reference/differences.md', import.meta.url), 'utf8');

/** Each row's id, and whether it names a way back to Zuul's behaviour. */
export const ROWS = page
  .split('\n')
  .filter((line) => line.startsWith('| `'))
  .map((line) => line.split(/(?<!\\)\|/).map((cell) => cell.trim()))
  .map((cells) => ({ id: cells[1].slice(1, -1), hasKey: cells.at(-2) !== '' }));

/** Rows that no single request and answer can show, or that take a Java filter. */
export const UNCOMPARED = ['streaming', 'refusal', 'filter-headers', 'leases'];

const HOP_BY_HOP = /header (keep-alive|te|proxy-authenticate|proxy-authorization|x-hop)$/;
const ZUUL_MESSAGE = /^([A-Z_]+|.*Read(ed)? timed? out)$/;

const isOwnAnswer = ({ calls, status, headers }) =>
  calls.length === 0 || (status >= 500 && /json/.test(headers['content-type']));
const hasDotSegment = (probe) => /\/(\.|%2e){1,2}(\/|$)/i.test(probe.send);
const isForm = (probe) => /form/.test(probe.headers?.['content-type']);
const spaceless = (text) => text?.replaceAll('; ', ';');
const addsPath = ({ aspect, zuul, ours }) =>
  aspect === 'fields' ? String(ours) === `${zuul},path` : aspect === 'field path' && zuul === undefined;
const isAsSent = ({ probe, seen }) => probe.send.endsWith(seen.ours.calls[0].url);
const isBodyAsSent = ({ probe, seen }) =>
  seen.ours.calls[0].body === Buffer.from(probe.body ?? '').toString('latin1');

/** Reads a query or a form as its receiver would. */
function fieldsOf(text) {
  const fields = new URLSearchParams(text.replaceAll('%2B', '+'));
  fields.delete('');
  fields.sort();
  return String(fields);
}

/**
 * The rows that show in many probes. Each rule is given one difference, `{ aspect, zuul, ours }`, with its
 * `scenario`, its `probe` and `seen`, both whole observations. It accepts as little as it can, so that a fault cannot
 * pass for it. The first to accept names the row.
 */
const RULES = {
  'request-id': ({ aspect, zuul }) => aspect.endsWith('header x-request-id') && zuul === undefined,
  'invented-headers': ({ aspect, zuul, ours }) =>
    /^sent header (accept-encoding|user-agent)$/.test(aspect) &&
    /^(gzip$|Apache-HttpClient|okhttp)/.test(zuul) &&
    ours === undefined,
  'hop-by-hop': ({ aspect, ours }) =>
    HOP_BY_HOP.test(aspect) && (ours === undefined || ours === 'timeout=75'),
  framing({ aspect, ours, seen }) {
    const [, sent, name] = /^(sent )?header (content-length|transfer-encoding)$/.exec(aspect) ?? [];
    const size = sent ? seen.ours.calls[0].body.length : seen.ours.size;
    return name && (ours === undefined || (name === 'content-length' && Number(ours) === size));
  },
  'forwarded-for': ({ aspect, ours, probe }) =>
    aspect === 'sent header x-forwarded-for' &&
    ours === [probe.headers?.['x-forwarded-for'], '127.0.0.1'].flat().join(', '),
  'third-party-redirects': ({ aspect, ours }) =>
    aspect === 'header location' && ours?.startsWith('https://other.test/'),
  'content-type': ({ aspect, zuul, ours }) =>
    aspect === 'header content-type' && spaceless(zuul) === spaceless(ours),
  gunzip: ({ aspect, probe, seen }) =>
    ['body', 'header content-encoding'].includes(aspect) &&
    seen.ours.headers['content-encoding'] === 'gzip' &&
    !/gzip/.test(probe.headers?.['accept-encoding']),

  'form-charset': ({ aspect, zuul, ours }) =>
    aspect === 'sent header content-type' && zuul === `${ours};charset=UTF-8`,
  'raw-body': (difference) => {
    const { aspect, ours, probe } = difference;
    if (aspect === 'sent header content-type') return isForm(probe) && ours === probe.headers['content-type'];
    return (
      aspect === 'sent body' && (isForm(probe) || probe.send.startsWith('GET')) && isBodyAsSent(difference)
    );
  },

  'path-parameters': (difference) => {
    const { aspect, zuul, ours } = difference;
    return aspect === 'path' && zuul === ours.replace(/;[^/]*/g, '') && isAsSent(difference);
  },
  'doubled-slashes': (difference) => {
    const { aspect, zuul, ours } = difference;
    return aspect === 'path' && zuul === ours.replace(/\/+/g, '/') && isAsSent(difference);
  },
  'raw-target': (difference) => {
    const read = { path: decodeURIComponent, query: fieldsOf }[difference.aspect];
    return read && read(difference.zuul) === read(difference.ours) && isAsSent(difference);
  },
  'dot-segments': ({ probe, seen }) =>
    hasDotSegment(probe) && seen.ours.status === 400 && seen.ours.calls.length === 0,
  'strict-urls': (difference) =>
    difference.aspect === 'outcome' &&
    difference.zuul === '400' &&
    difference.seen.ours.status === 200 &&
    /%2f|%5c|["<>[\]^{|}]/i.test(difference.probe.send) &&
    isAsSent(difference),

  'own-paths': ({ aspect, ours, probe }) =>
    aspect === 'outcome' && ours === '200' && /^GET \/(actuator\/|routes$)/.test(probe.send),
  'error-path': ({ aspect, zuul, ours, probe }) =>
    aspect === 'outcome' &&
    ours === '404' &&
    /^200 \w+ \S*\/error(\?|$)/.test(zuul) &&
    !/error/.test(probe.send),
  'error-status': ({ aspect, seen }) =>
    ['status', 'field status', 'field error'].includes(aspect) &&
    seen.zuul.status === 500 &&
    [502, 503, 504].includes(seen.ours.status) &&
    isOwnAnswer(seen.ours),
  'error-body': (difference) =>
    difference.seen.ours.status >= 500 &&
    (addsPath(difference) || (difference.aspect === 'field message' && ZUUL_MESSAGE.test(difference.zuul))),
  'retry-after': ({ aspect, zuul, seen }) =>
    aspect === 'header retry-after' && zuul === undefined && seen.ours.status === 429,
  'error-pages': ({ aspect, seen }) =>
    /^(body|fields?|header (content-type|content-language|allow))\b/.test(aspect) &&
    /^(text\/html|message\/http)/.test(seen.zuul.headers['content-type']) &&
    seen.zuul.status >= 400 &&
    isOwnAnswer(seen.ours),
  'own-answers': ({ aspect, zuul, ours, seen }) =>
    isOwnAnswer(seen.ours) &&
    (addsPath({ aspect, zuul, ours }) ||
      /^(field message|header (vary|cache-control|content-disposition))$/.test(aspect) ||
      (aspect === 'header content-type' && ours === 'application/json; charset=utf-8')),

  'route-list': ({ aspect, zuul, ours, probe, scenario }) => {
    if (!probe.send.includes('/actuator/routes') || zuul === undefined || ours === undefined) return false;
    if (aspect === 'fields')
      return scenario.registered && String(zuul.toSorted()) === String(ours.toSorted());
    const lowered = (route) => route.location?.toLowerCase() ?? route.toLowerCase();
    const withLocation = (route) =>
      route.location ? { ...route, location: lowered(route) } : lowered(route);
    return aspect.startsWith('field /') && JSON.stringify(withLocation(zuul)) === JSON.stringify(ours);
  },
  'filter-list': ({ aspect, probe }) =>
    probe.send.endsWith('/actuator/filters') && /^field (pre|route|post|error)$/.test(aspect),
  info: ({ aspect, zuul, ours }) =>
    /^field (gatewright|reload)$/.test(aspect) ||
    (aspect === 'fields' && String(ours) === String([...(zuul ?? []), 'gatewright', 'reload'])),
};

/** The id of the row that explains a difference, if the table has one. */
export function rowFor(difference) {
  const { probe } = difference;
  const id = probe.differs?.row ?? Object.keys(RULES).find((each) => RULES[each](difference));
  return ROWS.find((row) => row.id === id)?.id;
}
