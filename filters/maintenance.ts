import { defineFilter } from 'gatewright';

/** Add a route's id, or '*' for every route, and save: it takes effect within a second. */
const CLOSED_ROUTES: string[] = [];

const RETRY_AFTER_SECONDS = 300;

/** Answers 503 for routes that are down for maintenance. */
export default defineFilter({
  type: 'pre',
  order: 6,
  shouldFilter: ({ route }) => route && (CLOSED_ROUTES.includes(route.id) || CLOSED_ROUTES.includes('*')),
  run(ctx) {
    ctx.reply(503, { message: 'Down for maintenance' }, { 'Retry-After': String(RETRY_AFTER_SECONDS) });
  },
});
