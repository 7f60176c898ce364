import { defineFilter } from 'gatewright';

/** Each service's canary, such as `['user-service', 'user-service-next']`. */
const CANARIES = new Map<string | undefined, string>([]);

/** Sends a request that has the header `X-Canary: always` to its service's canary. */
export default defineFilter({
  type: 'pre',
  order: 20,
  shouldFilter: (ctx) => CANARIES.has(ctx.upstream.serviceId) && ctx.get('x-canary') === 'always',
  run(ctx) {
    ctx.upstream.serviceId = CANARIES.get(ctx.upstream.serviceId);
  },
});
