// Never run: types.test.js compiles it.
import { endpoint, EurekaClient, ServiceClient } from '../../src/client.ts';

interface User {
  name: string;
}

const source = new EurekaClient({ urls: 'http://127.0.0.1:8761/eureka/', log: console });
const users = new ServiceClient({
  serviceId: 'users',
  source,
  settings: { retry: { nextInstance: 2 } },
}).declare({
  find: endpoint('GET /teams/{team}/users/{id}')
    .returns<User>()
    .fallback((_failure, { params }) => ({ name: `user ${params.id}` })),
  search: endpoint('GET /users').query<{ name?: string }>().returns<User[]>(),
  create: endpoint('POST /users').body<User>().returns<User>(),
  avatar: endpoint('GET /avatar').as('binary'),
});

(await users.find({ params: { team: 'a', id: 1 }, timeout: 100 })) satisfies User;
(await users.search()) satisfies User[];
(await users.search({ query: { name: 'a' } })) satisfies User[];
(await users.avatar()) satisfies Buffer;

// @ts-expect-error A path parameter is missing.
await users.find({ params: { id: 1 } });
// @ts-expect-error The body is required.
await users.create();
// @ts-expect-error The body has the wrong shape.
await users.create({ body: { name: 1 } });
// @ts-expect-error The query has no such field.
await users.search({ query: { age: 1 } });
// @ts-expect-error The method is unknown.
endpoint('FETCH /users');
const count = endpoint('GET /count').returns<number>();
// @ts-expect-error The fallback gives another type than the service.
count.fallback(() => 'none');
