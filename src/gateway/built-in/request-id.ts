import { newRequestId } from '../http/request-ids.ts';
import type { BuiltInFilter } from '../request/exchange.ts';

const PLAIN_ID = /^[!-~]{1,200}$/;

/** Passes the client's X-Request-Id on, or a new one, and gives it back on the response. */
export const requestId: BuiltInFilter = {
  name: 'RequestIdFilter',
  type: 'pre',
  order: -10,
  run({ upstream, exchange, res }) {
    const given = upstream.getHeader('x-request-id');
    const id = typeof given === 'string' && PLAIN_ID.test(given) ? given : newRequestId();
    exchange.requestId = id;
    upstream.setHeader('x-request-id', id);
    res.setHeader('x-request-id', id);
  },
};
