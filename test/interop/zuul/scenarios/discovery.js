import { differing, get, ROUTE_TABLE } from './support.js';

const GUARDED = `
auth.jwt.secret: a-secret-that-is-long-enough-for-hs256
zuul.routes.pay: { path: /pay/**, serviceId: billing, auth: true }
`;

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
      ...differing('error-status', { 'GET /absent/1': '503' }),
      ...get(
        '/users/1 /users /USERS/1 /people/1 /orders/1 /billing/1 /internal-audit/1 /edge/1 /stock/1 /goods/1',
      ),
    ],
  },
  {
    title: 'automatic routes under a prefix, with a service mapper',
    registered: ['users-v1', 'users-v2', 'orders', 'billing', 'internal-audit', 'edge'],
    yaml: `
spring.application.name: edge
zuul:
  prefix: /api
  ignored-services: internal-*
  service-route-mapper: { pattern: '(?<name>^.+)-(?<version>v.+$)', template: '{version}/{name}' }
  routes.pay: { path: /pay/**, serviceId: billing }
`,
    probes: [
      ...ROUTE_TABLE,
      ...get('/api/v1/users/1 /api/v2/users/1 /api/users-v1/1 /api/orders/1 /orders/1 /api/billing/1'),
    ],
  },
  {
    title: 'a service behind a guarded route',
    registered: ['billing'],
    yaml: GUARDED,
    probes: differing('guarded-service', { 'GET /actuator/routes': '200', 'GET /billing/1': '404' }),
  },
  {
    title: 'a guarded service with its open route declared',
    restores: ['guarded-service'],
    registered: ['billing'],
    yaml: `${GUARDED}zuul.routes.billing: /billing/**`,
    probes: [...ROUTE_TABLE, 'GET /billing/1'],
  },
];
