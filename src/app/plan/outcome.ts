import type { Recorded } from '../../compare/recorded/formats.ts';
import type { Config } from '../../config/model.ts';
import { explain, type Explainer, type Explanation } from '../../gateway/explain/explain.ts';
import type { Guarding, Hop } from '../../gateway/guards/guarded-routes.ts';
import { splitUrl } from '../../gateway/http/url-target.ts';
import { maskText } from '../../runtime/secrets.ts';

/** What one configuration does with one request. */
export interface Outcome {
  explanation: Explanation;
  /** The target and the path that it gets. Absent if the gateway refuses the request. */
  destination?: string;
  /** The same, or the refusal, for people. */
  text: string;
  /** The rule that refuses the request on purpose. */
  closedBy?: string;
  /** The routes that it takes. */
  way: Hop[];
  config: Config;
}

export function outcomeOf(explainer: Explainer, { method, target, host, headers }: Recorded): Outcome {
  let way: Hop[] = [];
  const describe: Explainer['describe'] = (hops) => explainer.describe((way = hops));
  const explanation = explain({ ...explainer, describe }, method, target, {
    ...headers,
    ...(host && { host }),
  });
  const known = { explanation, way, config: explainer.table.config };
  const { route, endpoint, status, reason = '', ...last } = explanation.forward ?? explanation;
  if (endpoint) return { ...known, destination: endpoint, text: `the gateway's own ${endpoint}` };
  if (route === null) {
    const closedBy = /^(ignoredPatterns|routing\.closeActuators) /.test(reason) ? reason : undefined;
    return { ...known, closedBy, text: `${status}: ${reason}` };
  }
  const { serviceId, url, split, answeredBy, upstreamPath = '' } = last;
  const name =
    serviceId ??
    (url && maskText(splitUrl(url).origin)) ??
    split?.map((part) => part.serviceId).join(' or ') ??
    `${answeredBy} of ${way.at(-1)?.route.location?.target ?? route}`;
  const destination = `${name} ${upstreamPath}`;
  return { ...known, destination, text: destination };
}

/** The routes whose limits, plugins and header rules the request meets. */
export function routesMet({ way }: Outcome): Guarding[] {
  return way.flatMap(({ guarding }) => guarding).filter(({ isAccessOnly }) => !isAccessOnly);
}
