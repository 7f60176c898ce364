import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { startGateway } from '../../support/gateway.js';

export function observeZuul(host, scenario, stage) {
  const parts = [
    scenario.registered && 'eureka',
    scenario.retry && 'retry',
    scenario.rateLimit && 'rateLimit',
  ].filter(Boolean);
  return host.run(stage.folder, parts, stage.observe);
}

export async function observeGatewright(t, scenario, stage) {
  const config = ['yml', 'properties']
    .map((type) => join(stage.folder, `application.${type}`))
    .find(existsSync);
  const registryPort = scenario.registered ? undefined : 0;
  const gateway = await startGateway(t, {}, { config, registryPort, watch: false });
  return stage.observe(gateway.url);
}

/**
 * Where two observations of one probe differ: a list of `{ aspect, zuul, ours }`. If the origins' calls
 * differ in number or place, that is the one difference, `outcome`, as the rest follows from it.
 */
export function compare(zuul, ours) {
  const originsOf = ({ calls }) => calls.map(({ origin }) => origin);
  if (!isDeepStrictEqual(originsOf(zuul), originsOf(ours))) {
    return [{ aspect: 'outcome', zuul: outcomeOf(zuul), ours: outcomeOf(ours) }];
  }
  return [
    ...zuul.calls.flatMap((call, index) => unequal(sentAspects(call), sentAspects(ours.calls[index]))),
    ...unequal(answerAspects(zuul), answerAspects(ours)),
  ];
}

function unequal(zuul, ours) {
  return Object.keys({ ...zuul, ...ours })
    .filter((aspect) => !isDeepStrictEqual(zuul[aspect], ours[aspect]))
    .map((aspect) => ({ aspect, zuul: zuul[aspect], ours: ours[aspect] }));
}

function sentAspects({ method, url, headers, body }) {
  const [, path, query] = /^([^?]*)(.*)$/s.exec(url);
  return { method, path, query, 'sent body': body, ...labelled('sent header', headers) };
}

/** JSON that a gateway wrote itself is compared field by field, and its fields' order too. */
function answerAspects({ status, headers, body, calls }) {
  const isOwnJson = body && /json/.test(headers['content-type']) && (calls.length === 0 || status >= 500);
  if (!isOwnJson) return { status, ...labelled('header', headers), body };
  const fields = JSON.parse(Buffer.from(body, 'latin1').toString());
  if (fields.timestamp) fields.timestamp = Number.isNaN(Date.parse(fields.timestamp)) ? 'invalid' : 'a time';
  return {
    status,
    ...labelled('header', headers),
    fields: Object.keys(fields),
    ...labelled('field', fields),
  };
}

function labelled(label, values) {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [`${label} ${name}`, value]));
}

/** The status, then each origin that was called, with the target. */
export function outcomeOf({ status, calls }) {
  return [status, ...calls.flatMap(({ origin, url }) => [origin, url])].join(' ');
}
