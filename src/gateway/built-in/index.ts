import type { Config } from '../../config/model.ts';
import { loadModule } from '../../runtime/load-module.ts';
import type { OriginProxy } from '../proxy/origin-proxy.ts';
import type { BuiltInFilter } from '../request/exchange.ts';
import type { LocalEndpoints } from '../request/local-endpoints.ts';
import { locationRewrite } from './location-rewrite.ts';
import { preDecoration } from './pre-decoration.ts';
import { requestId } from './request-id.ts';
import { responseHeaders } from './response-headers.ts';
import { serviceRouting, urlRouting } from './routing.ts';
import { sendError, sendResponse } from './send.ts';
import { sendForward } from './send-forward.ts';

/** The filters that every gateway has. Those that Zuul has too keep its names and orders. */
export function builtInFilters(proxy: OriginProxy, local: LocalEndpoints): BuiltInFilter[] {
  return [
    requestId,
    preDecoration(proxy),
    serviceRouting(proxy),
    urlRouting(proxy),
    sendForward(local),
    responseHeaders,
    locationRewrite,
    sendResponse,
    sendError,
  ];
}

/** The filters of the `compatibility` keys that are on. Without any, their code is not loaded. */
export async function compatibilityFilters(keys: Config['compatibility']): Promise<BuiltInFilter[]> {
  const wanted = (['strictUrls', 'formCharset', 'gunzip', 'zuulErrors'] as const).filter((key) => keys[key]);
  if (wanted.length === 0) return [];
  const filters = {
    ...(await loadModule<typeof import('./compatibility.ts')>('./compatibility.ts', import.meta.url)),
    ...(await loadModule<typeof import('./zuul-errors.ts')>('./zuul-errors.ts', import.meta.url)),
  };
  return wanted.map((key) => filters[key]);
}
