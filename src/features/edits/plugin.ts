import { pathOf } from '../../gateway/guards/routed-request.ts';
import type { FeatureHooks } from '../../gateway/plugins/feature.ts';
import type { BuiltInFilter, RequestContext } from '../../gateway/request/exchange.ts';
import { hostVariables } from '../../gateway/routing/further-conditions.ts';
import { type Variables, variablesReader } from '../../gateway/routing/path-steps.ts';
import type { CompiledRoute } from '../../gateway/routing/route.ts';
import { protectingPart } from './guard.ts';
import type { Edits } from './keys.ts';
import { editRequest } from './request.ts';
import { responseEditor } from './response.ts';

export function setup(): FeatureHooks<Edits> {
  return { filters };
}

function filters(own: Edits, route: CompiledRoute): BuiltInFilter[] {
  const shared = protectingPart(own);
  const service = route.serviceId ?? '';
  const read = variablesReader(route.pattern.text);
  const hasVariables = [own.headers, own.query, own.response]
    .flat()
    .some(({ value }) => value?.includes('{'));
  const isOwn = (ctx: RequestContext) =>
    ctx.route?.config === route.config || ctx.exchange.forwardedBy?.config === route.config;
  const [editOwn, editShared] = [responseEditor(own.response), responseEditor(shared.response)];
  // Kept for the response, as a `forward:` changes the path meanwhile.
  const known = new WeakMap<RequestContext, Variables>();

  function variablesOf(ctx: RequestContext): Variables {
    if (!hasVariables) return {};
    const variables: Variables = known.get(ctx) ?? {
      ...(route.config.model && { service, SERVICE: service.toUpperCase() }),
      ...read(pathOf(ctx)),
      ...hostVariables(route.config.match?.all ?? [], ctx.req.headers),
    };
    known.set(ctx, variables);
    return variables;
  }

  const request: BuiltInFilter = {
    name: 'RequestEditsFilter',
    type: 'pre',
    // After the guards, which must see the request as it came, and before the cache.
    order: 5.97,
    run: (ctx) => (isOwn(ctx) ? editRequest(ctx, own, variablesOf(ctx)) : editRequest(ctx, shared, {})),
  };
  const response: BuiltInFilter = {
    name: 'ResponseEditsFilter',
    type: 'post',
    order: 790,
    run: (ctx) => (isOwn(ctx) ? editOwn(ctx, variablesOf(ctx)) : editShared(ctx, {})),
  };
  return own.response.length > 0 ? [request, response] : [request];
}
