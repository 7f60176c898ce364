import { get, ROUTE_TABLE } from './support.js';

const PROFILES = `
zuul.routes:
  shop: { path: /shop/**, serviceId: users }
  base: { path: /base/**, serviceId: users }
---
spring.profiles: prod
zuul.routes:
  special: { path: /shop/special/**, serviceId: orders }
  base: { serviceId: orders }
---
spring.profiles: '!prod'
zuul.routes.debug: { path: /debug/**, serviceId: users }
---
spring.profiles: prod & eu
zuul.routes.eu: { path: /eu/**, serviceId: orders }
---
spring.profiles: default
zuul.routes.local: { path: /local/**, serviceId: orders }
`;

const PROFILE_PROBES = [
  ...ROUTE_TABLE,
  ...get('/shop/1 /shop/special/1 /base/1 /debug/1 /eu/1 /local/1 /file/1'),
];

export const files = [
  { title: 'documents with no profile active', yaml: PROFILES, probes: PROFILE_PROBES },
  {
    title: 'documents and files for two profiles',
    files: {
      'application.yml': `spring.profiles.active: prod, eu${PROFILES}`,
      'application-eu.properties':
        'zuul.routes.file.url=http://${origins.legacy}\nzuul.routes.shop.strip-prefix=false',
      'application-test.yml': 'zuul.prefix: /test',
    },
    probes: PROFILE_PROBES,
  },
  {
    title: 'a .properties file, with relaxed names and placeholders',
    files: {
      'application.properties': [
        '! a comment',
        'zuul.prefix = ${edge.prefix:/api}',
        'zuul.strip_prefix: off',
        'zuul.ignoredPatterns[0]=/**/secret',
        'zuul.ignoredPatterns[1]=/**/hidden',
        'zuul.routes.users=/people/**',
        'zuul.routes.myOrders.path /orders/**',
        'zuul.routes.myOrders.service_id=ord\\',
        '    ers',
        'zuul.routes.myOrders.STRIP-PREFIX=no',
        'zuul.routes[v1.old].path=/\\u006fld/**',
        'zuul.routes[v1.old].url=http://${edge.legacy:${origins.legacy}}/base',
      ].join('\r\n'),
    },
    probes: [
      ...ROUTE_TABLE,
      ...get('/api/people/1 /api/orders/1 /api/old/1 /api/people/secret /api/orders/hidden /people/1'),
    ],
  },
  {
    title: '.properties, YAML and bootstrap files side by side',
    files: {
      'application.properties': 'zuul.routes.shop.serviceId=orders\nzuul.ignored-patterns=/shop/a',
      'application.yml': `
zuul.ignored-patterns: [/shop/b, /shop/c]
zuul.routes.wide: { path: /shop/wide/**, serviceId: users }
zuul.routes.shop: { path: /shop/**, serviceId: users }`,
      'bootstrap.yml':
        'zuul.routes.early: { path: /early/**, serviceId: users }\nzuul.routes.shop.path: /store/**',
    },
    probes: [...ROUTE_TABLE, ...get('/shop/a /shop/b /shop/c /shop/wide/1 /store/1 /early/1')],
  },
];
