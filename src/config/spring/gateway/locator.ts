// The discovery locator, as the model of the automatic routes. Its SpEL is read by shape, and never evaluated.
import { CannotRun, cannot, Definition } from './definition.ts';
import { type Compilation, Draft } from './draft.ts';
import type { KeyNode } from './node.ts';
import { applyDefinitions } from './route.ts';

const TERM = /\s*(?:'((?:[^']|'')*)'|serviceId(?:\.to(Lower|Upper)Case\(\))?|(\d+|true|false))\s*(?:\+|$)/gy;
const TEST =
  /^(!|not )?\s*serviceId(?:\.to(?:Lower|Upper)Case\(\))?\s*(?:\.(\w+)\('([^']*)'\)|([=!]=)\s*'([^']*)')$/;
const METADATA_TEST =
  /^metadata(?:\[\s*'([^']+)'\s*\]|\.get\('([^']+)'\))\s*(?:==\s*'([^'*]*)'|(!=\s*null))$|^metadata\.containsKey\('([^']+)'\)$/;
const SHAPES: Record<string, string> = {
  equals: '%',
  equalsIgnoreCase: '%',
  startsWith: '%*',
  endsWith: '*%',
  contains: '*%*',
};

export function locatorRoute(file: Compilation): Draft | undefined {
  const node = file.own.at('discovery.locator');
  if (!node?.flag('enabled')) return void node?.leaves();
  // Eureka's ids are in upper case. The other registries keep them as they were registered.
  const isEureka = !['nacos', 'consul', 'kubernetes'].some((name) => file.root.at(`spring.cloud.${name}`));
  const name = !node.flag('lowerCaseServiceId') && isEureka ? '{SERVICE}' : '{service}';
  const prefix = node.text('routeIdPrefix');
  const route = new Draft(prefix ? prefix + name : 'discovered', node.origin);
  route.keys.forServices = ['*'];
  try {
    const evaluate = (expression: string) => concatenation(expression, name);
    const read = (key: string) =>
      node
        .at(key)
        ?.children()
        .map((one) => new Definition(one, evaluate));
    const [predicates, filters] = [read('predicates'), read('filters')];
    if (!/^lb:(\w+:)?\/\/\{service\}$/i.test(evaluate(node.text('urlExpression') ?? "'lb://'+serviceId")))
      cannot("its url-expression is not 'lb://'+serviceId");
    include(node, route, file);
    if (!predicates) route.paths = [`/${name}/**`];
    const stripping = new Definition(node.detached('StripPrefix=1'));
    applyDefinitions(route, predicates ?? [], filters ?? [stripping], file);
    if (!route.paths.every((path) => /\{service\}/i.test(path)) || route.paths.length === 0)
      cannot('its Path does not hold the serviceId');
    if (
      /\{service\}/i.test(
        JSON.stringify([
          route.keys.fallbackPath,
          route.match,
          [...route.plugins.values()].map((one) => one.settings),
        ]),
      )
    )
      cannot('the serviceId can be used only in paths, headers and parameters');
  } catch (error) {
    if (!(error instanceof CannotRun)) throw error;
    node.leaves();
    route.paths = [`/${name}/**`];
    route.await('DiscoveryLocator', error.message);
  }
  return route;
}

/** Texts and the service's id, joined with `+`. */
function concatenation(expression: string, name: string): string {
  const terms = [...expression.matchAll(TERM)];
  if (terms.map(([whole]) => whole).join('') !== expression)
    cannot('an expression has more than texts and serviceId, and SpEL is not evaluated');
  const cases: Record<string, string> = { Lower: '{service}', Upper: '{SERVICE}' };
  return terms
    .map(([, text, change = '', number]) => text?.replaceAll("''", "'") ?? number ?? cases[change] ?? name)
    .join('');
}

/** Tests of the id, some of which must hold or all of which are negated, and tests of metadata. */
function include(node: KeyNode, route: Draft, file: Compilation): void {
  const expression = node.text('includeExpression') ?? 'true';
  if (expression === 'true') return;
  const unread = () =>
    cannot(
      'its include-expression is more than plain tests of serviceId and metadata, and SpEL is not evaluated',
    );
  const [some, all] = [expression.split(/\|\|| or /i), expression.split(/&&| and /i)];
  const ofMetadata = all.flatMap((term) => {
    const [isTest, key, argument, value = '*', , present] = METADATA_TEST.exec(term.trim()) ?? [];
    return isTest ? { term, name: key ?? argument ?? present, value } : [];
  });
  if (ofMetadata.length > 0) route.keys.ifMetadata = ofMetadata.map(({ name, value }) => ({ name, value }));
  const ofId = all.filter((term) => !ofMetadata.some((test) => test.term === term));
  const tests = (some.length > 1 ? some : ofId).map((term) => {
    const [, not, method = 'equals', argument, operator, compared] = TEST.exec(term.trim()) ?? unread();
    const wildcard = argument?.replaceAll('.*', '*') ?? '';
    if (method === 'matches' && /^[\w*-]+$/.test(wildcard) && !/(^|[^.])\*/.test(argument ?? ''))
      return { pattern: wildcard, isNegated: Boolean(not) };
    const shape = Object.hasOwn(SHAPES, method) ? SHAPES[method] : undefined;
    const pattern = (shape ?? unread()).split('%').join(argument ?? compared ?? '');
    return { pattern, isNegated: Boolean(not) !== (operator === '!=') };
  });
  const patterns = (negated: boolean) =>
    tests.filter((one) => one.isNegated === negated).map((one) => one.pattern);
  const [wanted, unwanted] = [patterns(false), patterns(true)];
  if (some.length > 1 ? unwanted.length > 0 : wanted.length > 1) unread();
  if (wanted.length > 0) route.keys.forServices = wanted;
  if (unwanted.length > 0) file.emit({ routing: { ignoredServices: unwanted } }, node.origin);
}
