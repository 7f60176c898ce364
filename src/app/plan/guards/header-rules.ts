// What is kept from an origin or a client. Each rule is named by its effect, so any spelling of it will do.
import { relayOf } from '../../../features/auth/rules.ts';
import { protectingPart } from '../../../features/edits/guard.ts';
import { droppedHeaders } from '../../../gateway/routing/route.ts';
import { type Outcome, routesMet } from '../outcome.ts';
import { type Finding, lost, unsure } from './finding.ts';

/** Those by which a response protects a browser. */
const PROTECTIVE =
  /^(strict-transport-security|content-security-policy|x-(frame|content-type|download)-options|x-xss-protection|x-permitted-cross-domain-policies|(referrer|permissions|cross-origin-\w+)-policy)$/;

interface Rules {
  request: Set<string>;
  response: Set<string>;
  /** By name, with all that decides the result. */
  written: Map<string, string>;
}

export function lostHeaderRules(old: Outcome, fresh: Outcome): Finding[] {
  const [had, has] = [rulesOf(old), rulesOf(fresh)];
  const gone = (side: 'request' | 'response', from: string) => {
    // Where the gateway answers by itself, no origin sends or gets anything.
    const names = [old, fresh].some(({ way }) => way.at(-1)?.route.answeredBy)
      ? []
      : [...had[side]].filter((name) => !has[side].has(name));
    return names.length > 0 ? [lost(`the removal of ${from} ${names.join(', ')}`)] : [];
  };
  return [
    ...gone('request', "the client's"),
    ...gone('response', "the origin's"),
    ...[...had.written].flatMap(([name, value]) => {
      if (!has.written.has(name)) return lost(name);
      return has.written.get(name) === value ? [] : unsure(name);
    }),
  ];
}

function rulesOf(outcome: Outcome): Rules {
  const { way, config } = outcome;
  const { routing, auth } = config;
  const rules: Rules = { request: new Set(), response: new Set(), written: new Map() };
  const add = (side: Set<string>, names: string[] = []) => names.forEach((name) => side.add(name));
  const write = (name: string, how: unknown) =>
    rules.written.set(name, (rules.written.get(name) ?? '') + JSON.stringify(how));
  const writeHeader = (name = '', value = '') => PROTECTIVE.test(name) && write(`the header ${name}`, value);

  const last = way.at(-1)?.route;
  const dropped = droppedHeaders(routing, last?.sensitiveHeaders);
  add(rules.request, dropped);
  add(rules.response, dropped);
  if (last && auth && ['token', 'header'].includes(relayOf(last, auth) ?? ''))
    rules.request.delete('authorization');
  add(rules.request, Object.keys(auth?.claimHeaders ?? {}));

  for (const { route, isMatched } of routesMet(outcome)) {
    const { requestHeaders, responseHeaders, sensitiveHeaders, authorize, edits } = route;
    if (route !== last && way.every((hop) => hop.route !== route)) {
      add(rules.request, sensitiveHeaders);
      add(rules.response, sensitiveHeaders);
    }
    add(rules.request, requestHeaders && [...requestHeaders.remove, ...Object.keys(requestHeaders.set)]);
    add(rules.request, authorize?.copyHeaders);
    add(rules.response, responseHeaders?.remove);
    if (isMatched)
      for (const [name, value] of Object.entries(responseHeaders?.set ?? {})) writeHeader(name, value);
    if (!edits) continue;
    const { query, response } = protectingPart(edits);
    // A header that is only set when absent keeps the client's value.
    const headers = edits.headers.filter((step) => step.if !== 'absent');
    add(
      rules.request,
      headers.flatMap(({ set, remove }) => set ?? remove ?? []),
    );
    add(
      rules.request,
      query.map(({ remove }) => `parameter ${remove}`),
    );
    for (const { remove, rewrite, replace, with: text, removeJson = [], deep } of response) {
      add(rules.response, remove ? [remove] : removeJson.map((name) => `field ${name}`));
      if (deep)
        add(
          rules.response,
          removeJson.map((name) => `nested field ${name}`),
        );
      if (rewrite) write(`the rewrite of ${rewrite}`, [replace, text]);
    }
    for (const { set, add: added, value } of edits.response) writeHeader(set ?? added, value);
  }
  return rules;
}
