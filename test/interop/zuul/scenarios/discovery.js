import { get, ROUTE_TABLE } from './support.js';

export const discovery = [
  {
    title: 'automatic routes',
    registered: ['users', 'orders', 'billing', 'internal-audit', 'edge', 'stock'],
    yaml: `
spring.application.name: edge
zuul:
  ignored-services: internal-*, stock
  routes:
    rest: { path: /**, url: 'http://\${origins.legacy}' }
    people: { path: /people/**, serviceId: users }
    taken: { path: /billing/**, serviceId: orders }
    stock: /goods/**
    absent: /absent/**
`,
    probes: [
      ...ROUTE_TABLE,
      ...get(
        '/users/1 /users /USERS/1 /people/1 /orders/1 /billing/1 /internal-audit/1 /edge/1 /stock/1 /goods/1 /absent/1',
      ),
    ],
  },
  {
    title: 'automatic routes under a prefix, with a service mapper and a guard',
    registered: ['users-v1', 'users-v2', 'orders', 'billing'],
    yaml: `
auth.jwt.secret: a-secret-that-is-long-enough-for-hs256
zuul:
  prefix: /api
  service-route-mapper: { pattern: '(?<name>^.+)-(?<version>v.+$)', template: '{version}/{name}' }
  routes:
    pay: { path: /pay/**, serviceId: billing, auth: true }
`,
    probes: [
      ...ROUTE_TABLE,
      ...get('/api/v1/users/1 /api/v2/users/1 /api/users-v1/1 /api/orders/1 /orders/1 /api/billing/1'),
    ],
  },
];
