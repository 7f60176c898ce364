import proxy from '@fastify/http-proxy';
import fastify from 'fastify';

const [port, upstream] = process.argv.slice(2);

// Its pool keeps connections alive by default, but holds only 128.
await fastify({ logger: false })
  .register(proxy, { prefix: '/api', upstream, undici: { connections: 2048 } })
  .listen({ port: Number(port), host: '127.0.0.1' });
