import { randomUUID } from 'node:crypto';
import { defineFilter } from 'gatewright';

/** Gives a request that has no X-Request-Id one, so that services can match up their logs. */
export default defineFilter({
  type: 'pre',
  order: 7,
  shouldFilter: (ctx) => !ctx.get('x-request-id'),
  run(ctx) {
    ctx.upstream.headers['x-request-id'] = randomUUID();
  },
});
