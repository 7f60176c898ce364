import { defineFilter } from 'gatewright';

/** Tells the client how long it took from the request's arrival to the response's headers. */
export default defineFilter({
  type: 'post',
  order: 900,
  run(ctx) {
    ctx.set('X-Response-Time', `${(performance.now() - ctx.startedAt).toFixed(1)}ms`);
  },
});
