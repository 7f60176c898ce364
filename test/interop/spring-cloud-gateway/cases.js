// Each case is a route, and the requests that are sent to it in turn.

const named = (name, args) => ({ name, args });
const header = (name, value, more) => ({ headers: { [name]: value }, ...more });
const post = (body) => ({ method: 'POST', body });
const limiter = (rates, more) =>
  named('RequestRateLimiter', { 'key-resolver': '#{@tenantKey}', 'redis-rate-limiter': rates, ...more });

/**
 * By route id. `when` has the predicates, by default `Path=/<id>/**`. `send` has paths, each perhaps with
 * request options and the name of a known difference. The origin obeys `status` and `hang` in a query.
 */
export const cases = ({ origin, down }) => ({
  kept: {
    send: [
      ['/kept/a%20b?c&d=%2F', { headers: { cookie: 'a=b', authorization: 'Bearer x' } }],
      ['/kept/a', post('text')],
      ...['/kept', '/kept/', '/kept/a;b=c', '/kept/a//b', '/kept/a%2Fb', '/kept/?status=404', '/KEPT'],
      ['/kept', { headers: { connection: 'x-a, close', 'x-a': '1', 'proxy-authorization': 'a' } }],
      [
        '/kept',
        {
          headers: { 'x-forwarded-host': 'a.test', 'x-forwarded-proto': 'https', 'x-forwarded-port': '443' },
        },
      ],
      ['/kept', header('x-forwarded-for', '10.0.0.1'), 'earlierHops'],
      ['/kept', header('forwarded', 'for=10.0.0.1'), 'earlierHops'],
      [
        '/kept',
        { localAddress: '127.0.0.2', headers: { 'x-forwarded-for': '10.0.0.1', forwarded: 'for=a' } },
      ],
      ['/kept/../exact', {}, 'dotSegments'],
    ],
  },

  exact: {
    when: ['Path=/exact,/two/*.css,/one/?'],
    send: [
      '/exact',
      ['/exact/', {}, 'trailingSlash'],
      '/exact/x',
      '/two/a.css',
      '/two/a/b.css',
      '/one/a',
      '/one/ab',
    ],
  },
  strict: { when: ['Path=/strict,false'], send: ['/strict', '/strict/'] },
  late: { when: ['Path=/when'], order: 1, filters: ['SetPath=/late'], send: ['/when'] },
  off: { when: ['Path=/when'], enabled: false },
  method: {
    when: ['Path=/method', 'Method=GET,PUT'],
    send: ['/method', ['/method', post('')], ['/method', { method: 'HEAD' }, 'head']],
  },
  header: {
    when: ['Path=/when', 'Header=X-Id, \\d+'],
    send: ['1', 'a, 1', '1a', ''].map((value) => ['/when', header('x-id', value)]),
  },
  present: {
    when: ['Path=/when', 'Header=X-Here'],
    send: ['a', ''].map((value) => ['/when', header('x-here', value)]),
  },
  cookie: {
    when: ['Path=/when', 'Cookie=a, b.'],
    send: ['a=bc', 'z=1; a=bc', 'a=bcd', 'A=bc', 'a="bc"'].map((value) => ['/when', header('cookie', value)]),
  },
  query: {
    when: ['Path=/when', 'Query=a, b.'],
    send: ['a=bc', 'a=x&a=b%63', 'a=b+', 'a', 'a=bcd'].map((query) => `/when?${query}`),
  },
  flag: { when: ['Path=/when', 'Query=flag'], send: ['/when?flag', '/when?flag=', '/when?Flag'] },
  host: {
    when: ['Host={site}.one.test,**.two.test'],
    send: ['a.one.test', 'a.b.one.test', 'a.one.test:81', 'two.test', 'a.b.two.test', 'atwo.test'].map(
      (host) => ['/any', header('host', host)],
    ),
  },
  tenant: {
    when: ['Host={site}.three.test'],
    filters: ['PrefixPath=/{site}', 'AddRequestHeader=X-A, {site}'],
    send: [['/any', header('host', 'a.three.test')]],
  },
  past: {
    when: ['Path=/time', 'Before=2017-01-20T17:42:47.789-07:00[America/Denver]'],
    filters: ['SetPath=/past'],
  },
  future: { when: ['Path=/time', 'After=2217-01-20T17:42:47+01:00'], filters: ['SetPath=/future'] },
  now: { when: ['Path=/time', 'Between=1484959367789, 2217-01-20T17:42:47Z'], send: ['/time'] },
  near: {
    when: ['Path=/near', 'RemoteAddr=10.0.0.0/8, 127.0.0.1'],
    send: ['/near', ['/near', { localAddress: '127.0.0.2' }]],
  },
  hop: {
    when: ['Path=/hop', 'XForwardedRemoteAddr=10.0.0.0/8'],
    send: [
      '/hop',
      ...['10.0.0.1', '10.0.0.1, 11.0.0.1', '11.0.0.1,10.0.0.1'].map((list) => [
        '/hop',
        header('x-forwarded-for', list, { localAddress: '127.0.0.2' }),
      ]),
    ],
  },
  never: { when: ['Path=/weight', 'Weight=g, 0'], filters: ['SetPath=/never'] },
  always: { when: ['Path=/weight', 'Weight=g, 2'], send: ['/weight', '/weight'] },
  foundry: {
    when: ['Path=/foundry', { name: 'CloudFoundryRouteService' }],
    send: [
      '/foundry',
      [
        '/foundry',
        { headers: { 'x-cf-forwarded-url': 'a', 'x-cf-proxy-signature': 'b', 'x-cf-proxy-metadata': 'c' } },
      ],
    ],
  },
  v1: { when: ['Path=/version', 'Version=1.1'], filters: ['SetPath=/v1'] },
  v2: {
    when: ['Path=/version', 'Version=1.2+'],
    send: [
      '/version',
      ...['1', '1.1.0', 'v1.2', '1.10'].map((version) => ['/version', header('x-version', version)]),
      ['/version', header('x-version', 'new'), 'badVersion'],
    ],
  },

  strip: {
    filters: ['StripPrefix=2'],
    send: ['/strip', '/strip/a/', '/strip/a/b/?c', '/strip/a/b%20c/d', ['/strip/a/b//c', {}, 'mergedPrefix']],
  },
  first: { filters: ['StripPrefix=1'], send: ['/first', '/first/', '/first/a/b/'] },
  steps: {
    filters: ['StripPrefix=1', 'PrefixPath=/v1', 'RewritePath=/x(?<n>\\d), /y$\\{n}'],
    send: ['/steps/x1/x2', '/steps/a%20b'],
  },
  rewrite: {
    filters: ['RewritePath=/rewrite/?(?<rest>.*), /$\\{rest}'],
    send: ['/rewrite', '/rewrite/a/b?c=d'],
  },
  set: {
    when: ['Path=/set/{id:\\d+}/{name}'],
    filters: ['SetPath=/users/{name}/{id}'],
    send: ['/set/1/a', '/set/a/a', '/set/1/a%20b'],
  },
  rest: { when: ['Path=/rest/{*rest}'], filters: ['SetPath=/all{rest}'], send: ['/rest/a/b', '/rest'] },
  fixed: { uri: 'no://op', filters: [`SetRequestUri=${origin}/new`], send: ['/fixed/a?b'] },
  template: {
    when: ['Path=/template/{id}'],
    uri: 'no://op',
    filters: [`SetRequestUri=${origin}/{id}?a=b`],
    send: ['/template/x?c'],
  },
  chosen: {
    filters: ['RequestHeaderToRequestUri=X-Url'],
    send: [
      '/chosen',
      ['/chosen?a', header('x-url', `${origin}/there?b`)],
      ['/chosen', header('x-url', down), 'listedOrigins'],
    ],
  },
  away: { filters: ['RedirectTo=302, https://example.test/new'], send: ['/away/a?b'] },
  along: { filters: ['RedirectTo=301, https://example.test/new, true'], send: ['/along?a=b'] },
  nowhere: { uri: 'no://op', filters: ['SetStatus=401'], send: ['/nowhere'] },
  inside: { uri: 'forward:/kept/inside', send: ['/inside/a?b'] },
  balanced: { uri: 'lb://shop', send: ['/balanced/a'] },
  missing: { uri: 'lb://nobody', send: ['/missing', '/api/shop/a/b', '/api/hidden/a', '/api/nobody/a'] },

  headers: {
    filters: [
      'AddRequestHeader=X-A, new',
      'SetRequestHeader=X-B, new',
      'RemoveRequestHeader=Cookie',
      'MapRequestHeader=X-Id, X-C',
      'AddRequestHeadersIfNotPresent=X-D:new,X-E:new',
    ],
    send: [
      '/headers',
      [
        '/headers',
        { headers: { 'x-a': 'a', 'x-b': 'b', 'x-c': 'c', 'x-d': 'd', 'x-id': '1', cookie: 'a=b' } },
      ],
    ],
  },
  order: { filters: ['SetRequestHeader=X-Order, own', 'AddRequestHeader=X-Order, last'], send: ['/order'] },
  preserve: { filters: ['PreserveHostHeader'], send: ['/preserve'] },
  rehost: { filters: ['SetRequestHostHeader=inside.test'], send: [['/rehost', {}, 'ownHost']] },
  add: {
    filters: ['AddRequestParameter=c, d'],
    send: ['/add', '/add?a=%20&c=1', ['/add?c=1&a=2', {}, 'parameterOrder']],
  },
  remove: { filters: ['RemoveRequestParameter=a'], send: ['/remove?a=1', '/remove?a=1&b=2&a=3&c'] },
  change: { filters: ['RewriteRequestParameter=a, new'], send: ['/change', '/change?b=1&a=1&a=2'] },
  small: {
    filters: [named('RequestSize', { maxSize: 3 })],
    send: [
      ['/small', post('abc')],
      ['/small', post('four')],
    ],
  },
  short: {
    filters: ['RequestHeaderSize=100B'],
    send: ['/short', ['/short', header('x-a', 'a'.repeat(200))]],
  },
  idle: {
    filters: ['SaveSession', named('CacheRequestBody', { bodyClass: 'java.lang.String' })],
    send: [['/idle', post('text')]],
  },

  response: {
    filters: [
      'SetResponseHeader=X-A, 1',
      'SetResponseHeader=X-A, 2',
      'AddResponseHeader=X-Twice, c',
      'AddResponseHeader=X-Link, no, false',
      'RemoveResponseHeader=Set-Cookie',
      'SetStatus=ACCEPTED',
    ],
    send: ['/response'],
  },
  hide: { filters: ['RewriteResponseHeader=X-Link, password=[^&]+, password=***'], send: ['/hide'] },
  ...Object.fromEntries(
    ['FIRST', 'LAST', 'UNIQUE'].map((keep) => [
      `keep${keep}`,
      { filters: [`DedupeResponseHeader=X-Twice X-Link, RETAIN_${keep}`], send: [`/keep${keep}`] },
    ]),
  ),
  relocate: { filters: ['RewriteLocationResponseHeader'], send: ['/relocate'] },
  located: { filters: ['RewriteLocationResponseHeader=NEVER_STRIP, Location, api.test'], send: ['/located'] },
  secure: { filters: ['SecureHeaders'], send: ['/secure'] },
  json: { filters: ['RemoveJsonAttributesResponseBody=secret'], send: ['/json'] },
  deep: { filters: ['RemoveJsonAttributesResponseBody=secret,true'], send: ['/deep'] },
  cache: {
    filters: ['LocalResponseCache=1h'],
    send: [
      ['/cache/a', {}],
      ['/cache/a', {}],
      ['/cache/b', {}],
      ['/cache/a', post('')],
    ].map((sent) => [...sent, 'cacheHeaders']),
  },
  cors: {
    send: [
      ['/cors', header('origin', 'https://app.test'), 'vary'],
      ['/cors', header('origin', 'http://edge.test', post('a')), 'vary'],
      ['/cors', header('origin', 'https://other.test')],
      ...['PUT', 'DELETE'].map((method) => [
        '/cors',
        {
          method: 'OPTIONS',
          headers: {
            origin: 'https://app.test',
            'access-control-request-method': method,
            'access-control-request-headers': 'x-a',
          },
        },
        method === 'PUT' ? 'preflight' : undefined,
      ]),
    ],
  },
  narrow: {
    send: [
      ['/narrow/a', header('origin', 'https://narrow.test'), 'vary'],
      ['/narrow/a', header('origin', 'https://app.test')],
    ],
  },
  ownCors: {
    metadata: { cors: { allowedOrigins: 'https://own.test', allowedMethods: 'GET' } },
    send: [['/ownCors', header('origin', 'https://own.test'), 'vary']],
  },

  down: { uri: down, send: [['/down', {}, 'failedCalls']] },
  slow: { metadata: { 'response-timeout': 5000 }, send: ['/slow?hang'] },
  retry: {
    filters: ['Retry=2'],
    send: ['/retry?status=500', '/retry?status=404', ['/retry?status=500', post('a')]],
  },
  again: {
    filters: [
      named('Retry', {
        retries: 2,
        series: '',
        statuses: 'CONFLICT',
        methods: 'POST',
        backoff: { firstBackoff: '10ms', maxBackoff: '20ms' },
      }),
    ],
    send: [['/again?status=409', post('a')], ['/again?status=500', post('a')], '/again?status=409'],
  },
  breaker: {
    filters: [
      named('CircuitBreaker', { name: 'four', fallbackUri: 'forward:/fallback', statusCodes: [500] }),
    ],
    send: [
      '/breaker?status=502',
      ['/breaker?status=500', post('a'), 'fallbackHeaders'],
      ['/breaker?status=500', {}, 'fallbackHeaders'],
      '/breaker',
      ['/breaker', {}, 'fallbackHeaders'],
    ],
  },
  refused: {
    uri: down,
    when: ['Path=/refused/{id}'],
    filters: [named('CircuitBreaker', { fallbackUri: 'forward:/fallback/{id}' })],
    send: [['/refused/7', {}, 'fallbackHeaders']],
  },
  bare: {
    filters: [named('CircuitBreaker', { name: 'one', statusCodes: [503] })],
    send: [['/bare?status=503', {}, 'failingAnswer'], '/bare'],
  },
  fallback: {
    filters: [
      named('FallbackHeaders', { rootCauseExceptionTypeHeaderName: 'X-B' }),
      'RemoveRequestParameter=status',
    ],
    send: ['/fallback'],
  },
  limit: {
    filters: [
      limiter(
        { replenishRate: 1, burstCapacity: 2000, requestedTokens: 1000 },
        { statusCode: 'SERVICE_UNAVAILABLE' },
      ),
    ],
    send: [
      ['/limit', {}, 'emptyKey'],
      ...['a', 'a', 'a', 'b'].map((tenant) => ['/limit', header('x-tenant', tenant)]),
    ],
  },
});
