// The filters that change a request or its response.
import { relax } from '../../key.ts';
import { parseFlag, splitCommas } from '../../property.ts';
import { cannot, millisOf, regexOf, replacementOf, statusOf } from './definition.ts';
import type { Draft, Keys } from './draft.ts';
import type { Factory } from './predicates.ts';
import { tokenRelay } from './token-relay.ts';

const SECURE_HEADERS: [header: string, key: string, value: string][] = [
  ['x-xss-protection', 'xssProtectionHeader', '1 ; mode=block'],
  ['strict-transport-security', 'strictTransportSecurity', 'max-age=631138519'],
  ['x-frame-options', 'frameOptions', 'DENY'],
  ['x-content-type-options', 'contentTypeOptions', 'nosniff'],
  ['referrer-policy', 'referrerPolicy', 'no-referrer'],
  [
    'content-security-policy',
    'contentSecurityPolicy',
    "default-src 'self' https:; font-src 'self' https: data:; img-src 'self' https: data:; object-src 'none'; script-src https:; style-src 'self' https: 'unsafe-inline'",
  ],
  ['x-download-options', 'downloadOptions', 'noopen'],
  ['x-permitted-cross-domain-policies', 'permittedCrossDomainPolicies', 'none'],
];

function setting(part: keyof Draft['edits'], verb: string, valueKey = 'value', more?: Keys): Factory {
  return (definition, route) => {
    const [name, value] = definition.need('name', valueKey);
    route.edits[part].push({ [verb]: name, value: route.template(value), ...more });
  };
}

function removing(part: keyof Draft['edits']): Factory {
  return (definition, { edits }) => {
    const [name] = definition.need('name');
    // The gateway frames each message itself, whatever the other side sent.
    if (part === 'query' || !/^(content-length|transfer-encoding|connection|upgrade)$/i.test(name))
      edits[part].push({ remove: name });
  };
}

function pathTemplate(text: string, route: Draft): string {
  for (const [, name = ''] of text.matchAll(/\{\*?([\w-]+)\}/g)) {
    const isKnown =
      route.hostVariables.has(name) ||
      route.restVariables.has(name) ||
      route.paths.some((path) => path.includes(`{${name}`));
    if (!isKnown && !/^service$/i.test(name)) cannot(`no Path or Host has the variable {${name}}`);
  }
  return route.template(text);
}

const needsJava: Factory = () => cannot('its function is Java');

export const FILTERS: Record<string, Factory> = {
  AddRequestHeader: setting('headers', 'add'),
  SetRequestHeader: setting('headers', 'set'),
  RemoveRequestHeader: removing('headers'),
  AddRequestHeadersIfNotPresent(definition, route) {
    const values = new Map<string, string[]>();
    for (const pair of definition.all()) {
      const [name = '', value = cannot('each argument must be Name:value')] = pair.split(/:(.*)/s);
      values.set(name, [...(values.get(name) ?? []), route.template(value.trim())]);
    }
    for (const [add, all] of values) route.edits.headers.push({ add, value: all.join(', '), if: 'absent' });
  },
  MapRequestHeader(definition, { edits }) {
    const [from, add] = definition.need('fromHeader', 'toHeader');
    edits.headers.push({ add, from });
  },
  FallbackHeaders(definition, { edits }) {
    for (const header of ['Execution-Exception', 'Root-Cause-Exception']) {
      for (const [part, failure] of Object.entries({ Type: 'javaClass', Message: 'message' }))
        edits.headers.push({
          set: definition.get(`${header}${part}HeaderName`) ?? `${header}-${part}`,
          failure,
        });
    }
  },
  PreserveHostHeader: (_, { keys }) => (keys.addHostHeader = true),
  SetRequestHostHeader: (definition, route) =>
    route.edits.headers.push({ set: 'host', value: route.template(...definition.need('host')) }),

  AddRequestParameter: setting('query', 'add'),
  RewriteRequestParameter: setting('query', 'set', 'replacement', { if: 'present' }),
  RemoveRequestParameter: removing('query'),

  StripPrefix(definition, { rewrite }) {
    const [parts = '1'] = definition.take('parts');
    rewrite.push({ strip: /^\d{1,3}$/.test(parts) ? Number(parts) : cannot('its parts is no whole number') });
  },
  PrefixPath(definition, route) {
    const prefix = pathTemplate(...definition.need('prefix'), route);
    if (!route.rewrite.some((step) => step.prefix && step !== route.contextStep))
      route.rewrite.push({ prefix });
  },
  SetPath: (definition, route) =>
    route.rewrite.push({ set: pathTemplate(...definition.need('template'), route) }),
  RewritePath(definition, { rewrite }) {
    const [replace, replacement] = definition.need('regexp', 'replacement');
    rewrite.push({ replace, with: replacementOf(replacement, replace) });
  },
  StripContextPath({ name }, route) {
    route.rewrite.splice(0, route.rewrite[0] === route.contextStep ? 1 : 0);
    if (route.rewrite.length > 0 && route.contextStep)
      cannot(`${name} must come before the other path filters`);
  },
  SetRequestUri(definition, route, file) {
    const template = pathTemplate(...definition.need('template'), route);
    const [, origin = cannot('its template is no http(s) URL'), path, query] =
      /^(https?:\/\/[^/?#]+)([^?#]*)(\?[^#]*)?/i.exec(template) ?? [];
    if (origin.includes('{') || query) {
      // With no fixed domain after a variable, a client could name any host.
      const pattern = origin.replace(/\{[^}]*\}/g, '*');
      const isBounded = /^[^*]*$|\*[\w-]*(\.[a-z][\w-]*){2,}(:\d+)?$/i.test(pattern);
      const isListed = file.root.at(`routes[${route.id}].urlFrom.origins`);
      route.keys.urlFrom = { template, origins: isBounded && !isListed ? [pattern] : undefined };
      return;
    }
    route.target = { url: origin };
    route.wholePath = path || '/';
  },
  RequestHeaderToRequestUri: (definition, { keys }) =>
    (keys.urlFrom = { header: definition.need('name')[0] }),
  RedirectTo(definition, route) {
    const [status, to] = definition.need('status', 'url');
    const keepQuery = parseFlag(definition.take('status', 'url', 'includeRequestParams')[2] ?? '') ?? false;
    route.target = { redirect: { to, status: statusOf(status), keepPath: false, keepQuery } };
  },

  AddResponseHeader(definition, route) {
    const [add, value] = definition.need('name', 'value');
    const appends = parseFlag(definition.take('name', 'value', 'override')[2] ?? '') ?? true;
    route.edits.response.push({ add, value: route.template(value), if: appends ? undefined : 'absent' });
  },
  SetResponseHeader: setting('response', 'set'),
  RemoveResponseHeader: removing('response'),
  RewriteResponseHeader(definition, { edits }) {
    const [rewrite, replace] = definition.need('name', 'regexp');
    const replacement = definition.take('name', 'regexp', 'replacement')[2] ?? '';
    edits.response.push({ rewrite, replace, with: replacementOf(replacement, replace) });
  },
  DedupeResponseHeader(definition, { edits }) {
    const [names = cannot('it has no name'), strategy = 'first'] = definition.take('name', 'strategy');
    const keep = relax(strategy).replace('retain', '');
    for (const dedupe of names.trim().split(/\s+/)) edits.response.push({ dedupe, keep });
  },
  RewriteLocationResponseHeader(definition, { edits }) {
    const order = ['stripVersion', 'locationHeaderName', 'hostValue', 'protocols'];
    const [mode, relocate = 'location', value, protocols] = definition.take(...order);
    if (protocols) regexOf(protocols);
    const stripVersion = mode && relax(mode).replace('strip', '');
    edits.response.push({ relocate, value: value || undefined, protocols, stripVersion });
  },
  SetStatus(definition, { edits }, { own }) {
    const originalIn = own.text('setStatus.originalStatusHeaderName');
    edits.response.push({ status: statusOf(...definition.need('status')), originalIn });
  },
  RemoveJsonAttributesResponseBody(definition, { edits }) {
    const [removeJson, deep] = definition.allWithFlag('deleteRecursively');
    edits.response.push({ removeJson, deep });
  },
  SecureHeaders(definition, { edits }, { own }) {
    const given = (key: string) => definition.get(key) ?? own.text(`filter.secureHeaders.${key}`);
    const listed = (key: string) =>
      [...splitCommas(definition.get(key) ?? ''), ...(own.list(`filter.secureHeaders.${key}`) ?? [])].map(
        relax,
      );
    const isEnabled = listed('enable').includes('permissionspolicy');
    const optional: typeof SECURE_HEADERS = isEnabled
      ? [
          [
            'permissions-policy',
            'permissionsPolicy',
            'camera=(), geolocation=(), microphone=(), payment=(), usb=()',
          ],
        ]
      : [];
    for (const [add, key, value] of [...SECURE_HEADERS, ...optional]) {
      if (!listed('disable').includes(relax(add)))
        edits.response.push({ add, value: given(key) ?? value, if: 'absent' });
    }
  },

  RequestSize: (definition, { edits }) =>
    edits.refuse.push({ bodyOver: definition.take('maxSize')[0] ?? 5e6 }),
  RequestHeaderSize(definition, { edits }) {
    const [headerOver = 16_000] = definition.take('maxSize');
    edits.refuse.push({ headerOver, reasonIn: definition.get('errorHeaderName') });
  },
  LocalResponseCache(definition, { keys }, { own }) {
    if (own.flag('filter.localResponseCache.enabled') === false) return;
    const [ttl = own.text('filter.localResponseCache.timeToLive') ?? '5m'] = definition.take(
      'timeToLive',
      'size',
    );
    keys.cache = { ttl: millisOf(ttl) ?? ttl };
  },
  TokenRelay: tokenRelay,
  // Sessions are stored at once, and a filter can always read the body.
  SaveSession: () => {},
  CacheRequestBody: () => {},
  AdaptCachedBody: () => {},
  ModifyRequestBody: needsJava,
  ModifyResponseBody: needsJava,
  JsonToGrpc: () => cannot('JSON is not turned into gRPC here'),
};
