import { answers, differing, get, hangs, resets, ROUTE_TABLE, TWO_KINDS } from './support.js';

/** A service with a route of its name. Only origins that never answer are given a short timeout. */
const service = (name, origins, ribbon = {}) => `
zuul.routes.${name}.path: /${name}/**
${name}.ribbon: ${JSON.stringify({ listOfServers: origins.map((origin) => `\${origins.${origin}}`).join(), ...ribbon })}`;

const FAILING = `
server.error.include-message: always
zuul.host.socket-timeout-millis: 1500
zuul.routes.slowUrl.url: http://\${origins.legacy}
zuul.routes.downUrl.url: http://\${origins.down}
zuul.routes.empty.path: /empty/**
${service('down', ['down'])}
${service('slow', ['users'], { ReadTimeout: 1500 })}
${service('capped', ['users'], { ReadTimeout: 4000 })}
${service('open', ['users'])}
${service('broken', ['users'])}
${service('retried', ['users'], { ReadTimeout: 1000 })}
${service('full', ['users'])}
zuul.routes.retried.retryable: true
zuul.eureka.full.semaphore.maxSemaphores: 2
hystrix.command.capped.execution.isolation.thread.timeoutInMilliseconds: 1500
hystrix.command.open.circuitBreaker.forceOpen: true
`;

const SERVICE_FAILURES = [
  ...get('/empty/1 /down/1 /open/1'),
  ...get('/slow/1 /capped/1 /retried/1').map((send) => ({ send, answer: hangs })),
  { send: 'POST /broken/1', answer: resets },
  { send: 'GET /full/1', crowd: 2 },
];
const FAILURES = [
  ...SERVICE_FAILURES,
  'GET /downUrl/1',
  { send: 'GET /slowUrl/1', answer: hangs },
  { send: 'POST /slowUrl/1', answer: resets },
];

const EAGER_BREAKER = `${TWO_KINDS}
hystrix.command.default.circuitBreaker: { requestVolumeThreshold: 2, sleepWindowInMilliseconds: 600000 }
hystrix.command.default.metrics.rollingStats.timeInMilliseconds: 600000`;
const URL_RESETS = ['POST /old/1', 'POST /old/2'].map((send) => ({ send, answer: resets }));

const answersLate = (res) => setTimeout(answers(200), 3000, res);
/** Without this, Ribbon's pool of 50 connections would fill before the cap is reached. */
const WIDE_POOL = `${TWO_KINDS}ribbon.MaxConnectionsPerHost: 200`;

const unavailable = (send, body) => ({ send, body, answer: answers(503) });
const RETRIED = { retryableStatusCodes: '502,503' };

export const resilience = [
  {
    title: 'failures',
    retry: true,
    yaml: FAILING,
    probes: [
      ...FAILURES,
      ...differing('resend', { 'GET /broken/1': '502 users /1 users /1' }, { answer: resets }),
    ],
  },
  {
    title: "failures with Zuul's statuses and messages",
    restores: ['error-status', 'error-body', 'resend'],
    retry: true,
    yaml: `${FAILING}\ncompatibility.zuulErrors: true\nserviceDefaults.retry.resend: false`,
    probes: [...FAILURES, { send: 'GET /broken/1', answer: resets }],
  },
  {
    title: 'fallbacks',
    retry: true,
    yaml: `${FAILING}${service('users', ['users'])}
service-defaults.fallback: { status: 503, body: Try later }
services.users.fallback: { status: 200, body: No users }`,
    probes: [
      ...SERVICE_FAILURES,
      ...differing('url-fallback', { 'GET /downUrl/1': '503' }),
      { send: 'POST /users/1', answer: resets },
      unavailable('GET /users/1'),
      'GET /users/1',
    ],
  },
  {
    title: 'retries',
    retry: true,
    yaml: `
zuul.retryable: true
zuul.routes.old.url: http://\${origins.legacy}
${service('next', ['users'], RETRIED)}
${service('many', ['users'], { ...RETRIED, MaxAutoRetries: 1, MaxAutoRetriesNextServer: 2 })}
${service('none', ['users'], { ...RETRIED, MaxAutoRetriesNextServer: 0 })}
${service('all', ['users'], { ...RETRIED, OkToRetryOnAllOperations: true })}
${service('never', ['users'], RETRIED)}
zuul.routes.never.retryable: false
${service('pair', ['users', 'spare'], RETRIED)}
${service('half', ['down', 'users'])}
`,
    probes: [
      ...ROUTE_TABLE,
      ...get('/next/1 /many/1 /none/1 /never/1 /old/1 /pair/1').map((send) => unavailable(send)),
      ...['POST /next/1', 'PUT /next/1', 'POST /all/1'].map((send) => unavailable(send, 'body')),
      ...differing('retry-head', { 'HEAD /next/1': '503 users /1 users /1' }, { answer: answers(503) }),
      { send: 'GET /next/1', answer: answers(500) },
      { send: 'GET /next/1', answer: resets },
      ...get('/half/1 /half/2 /half/3'),
    ],
  },
  {
    title: 'retries without spring-retry',
    yaml: `zuul.retryable: true${service('next', ['users'], RETRIED)}`,
    probes: differing('spring-retry', { 'GET /next/1': '503 users /1 users /1' }, { answer: answers(503) }),
  },
  {
    title: 'retries switched off',
    restores: ['spring-retry'],
    yaml: `zuul.retryable: false${service('next', ['users'], RETRIED)}`,
    probes: [unavailable('GET /next/1')],
  },
  {
    title: 'balancing',
    yaml: `
${service('pair', ['users', 'spare'])}
${service('turns', ['users', 'spare'], { NFLoadBalancerRuleClassName: 'com.netflix.loadbalancer.RoundRobinRule' })}
${service('half', ['down', 'users'])}`,
    probes: [
      ...get('/pair/1 /pair/2 /pair/3 /pair/4'),
      ...differing('first-turn', { 'GET /turns/1': '200 users /1', 'GET /turns/2': '200 spare /2' }),
      ...differing('refused', { 'POST /half/1': '200 users /1' }),
      'POST /half/2',
    ],
  },
  {
    title: 'a url route that keeps failing',
    yaml: EAGER_BREAKER,
    probes: [...URL_RESETS, ...differing('url-breaker', { 'GET /old/3': '503' })],
  },
  {
    title: 'a url route without a breaker',
    restores: ['url-breaker'],
    yaml: `${EAGER_BREAKER}\nurlDefaults.breaker.enabled: false`,
    probes: [...URL_RESETS, 'GET /old/3'],
  },
  {
    title: 'the default timeout',
    stockTimeouts: true,
    yaml: TWO_KINDS,
    probes: differing('timeouts', { 'GET /users/1': '200 users /1' }, { answer: answersLate }),
  },
  {
    title: "Zuul's timeout, written out",
    restores: ['timeouts'],
    stockTimeouts: true,
    yaml: `${TWO_KINDS}ribbon.ReadTimeout: 1000\nhystrix.command.default.execution.timeout.enabled: false`,
    probes: [{ send: 'GET /users/1', answer: answersLate }],
  },
  {
    title: 'the default cap on calls',
    yaml: WIDE_POOL,
    probes: differing('cap', { 'GET /users/1': '200 users /1' }, { crowd: 100 }),
  },
  {
    title: "Zuul's cap, written out",
    restores: ['cap'],
    yaml: `${WIDE_POOL}\nzuul.semaphore.maxSemaphores: 100`,
    probes: [99, 100].map((crowd) => ({ send: 'GET /users/1', crowd })),
  },
];
