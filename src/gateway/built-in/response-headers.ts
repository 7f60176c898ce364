import type { HeaderEdits } from '../../config/model.ts';
import type { BuiltInFilter } from '../chain.ts';
import type { RequestContext } from '../exchange.ts';

/** Applies a route's `responseHeaders`. */
export const responseHeaders: BuiltInFilter = {
  name: 'ResponseHeadersFilter',
  type: 'post',
  order: 800,
  run(ctx) {
    applyEdits(ctx, ctx.route?.config.responseHeaders);
    applyEdits(ctx, ctx.exchange.forwardedBy?.config.responseHeaders);
  },
};

function applyEdits(ctx: RequestContext, edits: HeaderEdits | undefined): void {
  if (!edits) return;
  for (const name of edits.remove) ctx.remove(name);
  ctx.set(edits.set);
}
