// The spring-cloud-zuul-ratelimit add-on.
import { differing, get, TWO_KINDS } from './support.js';

const policy = (limit, ...type) => ({ limit, 'refresh-interval': 3600, type });
const limited = (title, keys, probes) => ({
  title: `rate limits ${title}`,
  rateLimit: true,
  yaml: `${TWO_KINDS}spring.application.name: edge
zuul.ratelimit: ${JSON.stringify({ enabled: true, repository: 'JPA', ...keys })}`,
  probes,
});
const withHeader = (send, name, values) => values.map((value) => ({ send, headers: { [name]: value } }));

export const limits = [
  limited(
    'by default, by route and by path',
    { 'default-policy-list': [policy(2)], 'policy-list': { users: [policy(1, 'url')] } },
    get('/old/1 /old/2 /old/3 /users/1 /users/2 /users/1'),
  ),
  limited(
    'that apply to some requests',
    {
      'response-headers': 'STANDARD',
      'policy-list': {
        users: [{ ...policy(3, 'url=/open'), 'break-on-match': true }, policy(1, 'http_method=post')],
        old: [policy(1, 'url_pattern=/old/*/report'), policy(1, 'origin=192.0.2.0/24')],
      },
    },
    [
      ...['POST /users/open/1', 'POST /users/open/1', 'POST /users/1', 'POST /users/2', 'GET /users/1'],
      ...get('/old/1 /old/1 /old/1/report /old/1/report /old/2/report'),
    ],
  ),
  limited(
    'for each client, behind a proxy',
    {
      'behind-proxy': true,
      'key-prefix': 'shop',
      'deny-request': { origins: ['192.0.2.128/25'], 'response-status-code': 404 },
      'policy-list': { users: [policy(1, 'origin')], old: [policy(1, 'http_header=x-tenant', 'user')] },
    },
    [
      ...withHeader('GET /users/1', 'x-forwarded-for', [
        '192.0.2.1',
        '192.0.2.2',
        '192.0.2.1, 192.0.2.9',
        '192.0.2.200',
      ]),
      ...withHeader('GET /old/1', 'x-tenant', ['a', 'b', 'a']),
    ],
  ),
  limited(
    'of the same types',
    { 'response-headers': 'NONE', 'default-policy-list': [policy(2, 'origin'), policy(3, 'origin')] },
    ['GET /users/1', ...differing('limit-counters', { 'GET /users/2': '200 users /2' })],
  ),
];
