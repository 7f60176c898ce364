import { decodeLeniently } from '../../runtime/percent.ts';

/**
 * What a part of a path may stand for, likeliest first. Clients differ: some escape everything, some
 * nothing, Python leaves `/` alone, and Steeltoe writes a space as `+`.
 */
function* spellingsOf(raw: string): Generator<string> {
  yield decodeLeniently(raw);
  if (raw.includes('+')) yield decodeLeniently(raw.replaceAll('+', ' '));
  if (raw.includes('%')) yield raw;
  if (raw.includes(';')) yield decodeLeniently(raw.replace(/;[^/]*/g, ''));
  if (raw.endsWith('/')) yield* spellingsOf(raw.replace(/(?<!\/)\/+$/, ''));
}

/** A proxy's client sends the whole URL. */
const ORIGIN = /^https?:\/\/[^/]*/i;
/** An instance's id may hold slashes and semicolons of its own, so only what comes before it is tidied. */
const BEFORE_NAMES =
  /^[^?]*?\/(?:apps|instances|s?vips|peerreplication|status|serverinfo|asg)(?:;[^/?]*)?(?:\/+|$|(?=\?))/;

/** A request's target from `/eureka/` on, if it is for Eureka's API. Tomcat passes over `//` and `;name=value`. */
export function eurekaTarget(url: string, contextPath = ''): string | undefined {
  const target =
    url.startsWith(`${contextPath}/eureka/apps/`) && !url.includes('//')
      ? url
      : url
          .replace(ORIGIN, '')
          .replace(BEFORE_NAMES, (start) => start.replace(/;[^/]*/g, '').replace(/\/{2,}/g, '/'));
  return target.startsWith(`${contextPath}/eureka/`) ? target.slice(contextPath.length) : undefined;
}

/** The first result that `find` gives for any spelling. */
export function lookUp<T>(raw: string, find: (spelling: string) => T | undefined): T | undefined {
  for (const spelling of spellingsOf(raw)) {
    const found = find(spelling);
    if (found !== undefined) return found;
  }
  return undefined;
}
