import SwaggerParser from '@apidevtools/swagger-parser';
import test from 'ava';
import { stringify } from 'yaml';
import { startGateway } from '../../support/gateway.js';
import { freePort } from '../../support/http.js';
import { openApi, operation, service } from './support.js';

const get = { get: operation() };
const giving = ($ref) =>
  operation({ responses: { 200: { description: '', content: { '*/*': { schema: { $ref } } } } } });
const operationsIn = ({ paths }) =>
  Object.entries(paths).flatMap(([path, item]) =>
    Object.keys(item)
      .filter((key) => key !== 'parameters')
      .map((method) => `${method} ${path}`),
  );

test('a document shows the public paths, and only what a route reaches', async (t) => {
  const id = { parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'integer' } }] };
  const schema = (name) => `#/components/schemas/${name}`;
  const shop = openApi(
    {
      '/items/{id}': { ...id, get: giving(schema('Item')), delete: operation({ tags: ['staff'] }) },
      '/items/hidden': { get: giving(schema('Hidden')) },
      '/items/taken': get,
      '/orders/{id}': { ...id, get: giving('http://127.0.0.1:1/other.json') },
      '/legacy/list': { servers: [{ url: '/v0' }], ...get },
      '/items/{id}#again': {
        ...id,
        get: giving('#/paths/~1items~1%7Bid%7D/get/responses/200/content/*~1*/schema'),
      },
      '/internal': get,
    },
    {
      servers: [{ url: 'http://shop.internal:9000/{version}', variables: { version: { default: 'v1' } } }],
      tags: [{ name: 'staff' }],
      components: {
        schemas: {
          Item: { properties: { kind: { $ref: schema('Kind') } }, discriminator: { propertyName: 'kind' } },
          Book: { allOf: [{ $ref: schema('Item') }] },
          Kind: { type: 'string' },
          Hidden: {},
        },
      },
    },
  );
  const { request } = await startGateway(t, {
    routing: { contextPath: '/edge', prefix: '/api', ignoredPatterns: ['/**/hidden'] },
    services: { shop: await service(t, { '/v3/api-docs': shop }) },
    routes: {
      docs: { apiPage: true },
      taken: { path: '/v1/items/taken', respond: {} },
      items: { path: '/v1/items/**', serviceId: 'shop', stripPrefix: false, match: { method: 'GET' } },
      orders: { path: '/{tenant}/orders/**', serviceId: 'shop', rewrite: { from: '^/', to: '/v1/orders/' } },
      old: { path: '/old/**', serviceId: 'shop', rewrite: { from: '^/', to: '/v0/legacy/' } },
      closed: { path: '/x/**', serviceId: 'shop', match: { host: 'other.test' } },
    },
  });
  const { json, text } = await request('/edge/api/docs?service=shop');
  t.deepEqual(json.servers, [{ url: '/edge' }]);
  t.deepEqual(operationsIn(json), [
    'get /api/v1/items/{id}',
    'get /api/{tenant}/orders/{id}',
    'get /api/old/list',
    'get /api/v1/items/{id}#again',
  ]);
  t.deepEqual([Object.keys(json.components.schemas), json.tags], [['Item', 'Book', 'Kind'], []]);
  t.true(text.includes('"#/paths/~1api~1v1~1items~1%7Bid%7D/get/responses'));
  t.notRegex(text, /shop\.internal|127\.0\.0\.1/);
  t.is((await request('/edge/api/acme/orders/7')).json.reached, '/v1/orders/7');
  await t.notThrowsAsync(SwaggerParser.validate(json, { resolve: { external: false } }));
});

test('documents are found in their usual places, behind the guards, whatever one service does', async (t) => {
  const swagger = (path) => ({
    swagger: '2.0',
    info: { title: '', version: '' },
    host: 'inner:80',
    basePath: '/',
    paths: { [path]: get },
  });
  const plain = await service(t, {
    '/base/openapi.yaml': stringify(openApi({ '/base/ping': get, '/outside': get })),
  });
  const services = {
    fox: await service(t, {
      '/swagger-resources': [
        { name: 'one', location: '/v2/api-docs?group=one' },
        { name: 'zwölf', url: '/v2/api-docs?group=zwölf' },
      ],
      '/v2/api-docs?group=one': swagger('/a'),
      '/v2/api-docs?group=zw%C3%B6lf': swagger('/b'),
    }),
    kept: await service(t, { '/kept/v2/api-docs': { ...swagger('/c'), basePath: '/kept' } }),
    none: await service(t, { '/v3/api-docs': '<html>', '/v2/api-docs': '{"other":' }),
    odd: await service(t, {
      '/v3/api-docs': openApi(
        { '/a': null, '/../b': get, '/c': { get: 1 }, '/%': get },
        { servers: 5, components: [] },
      ),
    }),
    circle: await service(t, { '/openapi.yaml': 'openapi: 3.0.0\npaths: &a { /a: *a }\n' }),
    down: { instances: [`http://127.0.0.1:${await freePort()}`] },
  };
  const key = 'k'.repeat(16);
  const { request } = await startGateway(t, {
    auth: { apiKeys: { keys: { ada: key } } },
    services,
    routes: {
      docs: { apiPage: true, auth: true },
      some: { apiPage: { services: 'f*' } },
      ...Object.fromEntries(
        Object.keys(services).map((id) => [id, { serviceId: id, stripPrefix: id !== 'kept' }]),
      ),
      plain: { url: `${plain.instances[0]}/base` },
    },
  });
  const read = (query) => request(`/docs?${query}`, { headers: { 'x-api-key': key } });
  for (const [query, expected] of [
    ['service=fox', ['get /fox/a']],
    ['service=fox&group=zw%C3%B6lf', ['get /fox/b']],
    ['service=kept', ['get /kept/c']],
    ['service=plain', ['get /plain/ping']],
    ['service=odd', []],
  ])
    t.deepEqual(operationsIn((await read(query)).json), expected, query);
  t.like((await read('service=fox')).json, { host: undefined, basePath: '/', 'x-groups': ['one', 'zwölf'] });
  t.like((await read('service=down')).json, { status: 502, message: 'down does not answer' });
  t.like((await read('service=circle')).json, {
    status: 502,
    message: 'The document of circle cannot be read',
  });
  t.regex((await read('service=none')).json.message, /^none has no OpenAPI or Swagger 2 document/);
  t.is((await read('file=package.json')).status, 404);
  t.is((await request('/some?service=kept')).status, 404);
  for (const query of ['', 'service=fox', 'file=swagger-ui.css'])
    t.is((await request(`/docs?${query}`)).status, 401);
});

test('a document that cannot be used is named with its fault, unless a later one serves', async (t) => {
  const cases = {
    cut: ['/v3/api-docs', '{"openapi":"3.0.0","paths":{"/a":', 'is not valid JSON'],
    bent: ['/openapi.yaml', 'openapi: 3.0.0\npaths:\n  /a: 1\n  /a: 2\n', 'is not valid YAML, at line 4'],
    long: [
      '/openapi.yaml',
      `openapi: 3.0.0\n#${'x'.repeat(2 ** 20)}`,
      'is YAML of over 1 MiB; serve it as JSON',
    ],
    old: ['/api-docs', '{"swaggerVersion":"1.2","apis":[]}', 'is neither OpenAPI 3 nor Swagger 2'],
  };
  const services = {
    later: await service(t, { '/v3/api-docs': '{"openapi":', '/openapi.json': openApi({ '/a': get }) }),
  };
  for (const [id, [path, text]] of Object.entries(cases)) services[id] = await service(t, { [path]: text });
  const routes = Object.fromEntries(Object.keys(services).map((id) => [id, `/${id}/**`]));
  const { request } = await startGateway(t, { services, routes: { docs: { apiPage: true }, ...routes } });
  for (const [id, [path, , fault]] of Object.entries(cases)) {
    const message = `The document of ${id} at ${path} ${fault}`;
    t.like((await request(`/docs?service=${id}`)).json, { status: 502, message });
  }
  t.deepEqual(operationsIn((await request('/docs?service=later')).json), ['get /later/a']);
});
