import { answers, get, hangs, resets, ROUTE_TABLE, TWO_KINDS } from './support.js';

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
zuul.routes.retried.retryable: true
hystrix.command.capped.execution.isolation.thread.timeoutInMilliseconds: 1500
hystrix.command.open.circuitBreaker.forceOpen: true
`;

const FAILURES = [
  ...get('/empty/1 /down/1 /downUrl/1 /open/1'),
  ...get('/slow/1 /slowUrl/1 /capped/1 /retried/1').map((send) => ({ send, answer: hangs })),
  ...['POST /broken/1', 'GET /broken/1', 'POST /slowUrl/1'].map((send) => ({ send, answer: resets })),
];

const unavailable = (send, body) => ({ send, body, answer: answers(503) });
const RETRIED = { retryableStatusCodes: '502,503' };

export const resilience = [
  { title: 'failures', retry: true, yaml: FAILING, probes: FAILURES },
  {
    title: "failures with Zuul's statuses and messages",
    restores: ['error-status', 'error-message'],
    retry: true,
    yaml: `${FAILING}\ncompatibility.zuulErrors: true`,
    probes: FAILURES,
  },
  {
    title: 'fallbacks',
    retry: true,
    yaml: `${FAILING}${service('users', ['users'])}
service-defaults.fallback: { status: 503, body: Try later }
services.users.fallback: { status: 200, body: No users }`,
    probes: [
      ...FAILURES,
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
      unavailable('HEAD /next/1'),
      { send: 'GET /next/1', answer: answers(500) },
      { send: 'GET /next/1', answer: resets },
      ...get('/half/1 /half/2 /half/3'),
    ],
  },
  {
    title: 'retries without spring-retry',
    yaml: `zuul.retryable: true${service('next', ['users'], RETRIED)}`,
    probes: [unavailable('GET /next/1')],
  },
  {
    title: 'balancing',
    yaml: `
${service('pair', ['users', 'spare'])}
${service('turns', ['users', 'spare'], { NFLoadBalancerRuleClassName: 'com.netflix.loadbalancer.RoundRobinRule' })}
${service('half', ['down', 'users'])}`,
    probes: [
      ...get('/pair/1 /pair/2 /pair/3 /pair/4 /turns/1 /turns/2 /turns/3'),
      'POST /half/1',
      'POST /half/2',
    ],
  },
  {
    title: 'a url route that keeps failing',
    yaml: `${TWO_KINDS}\nhystrix.command.default.circuitBreaker: { requestVolumeThreshold: 2, sleepWindowInMilliseconds: 600000 }
hystrix.command.default.metrics.rollingStats.timeInMilliseconds: 600000`,
    probes: [...['POST /old/1', 'POST /old/2'].map((send) => ({ send, answer: resets })), 'GET /old/3'],
  },
  {
    title: 'the default timeouts',
    stockTimeouts: true,
    yaml: TWO_KINDS,
    probes: [{ send: 'GET /users/slow', answer: (res) => setTimeout(answers(200), 5000, res) }],
  },
];
