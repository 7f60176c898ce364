import { startJava } from './programs.js';

/**
 * Starts a real Spring Cloud Config server over the git repository at `uri`, a path or a URL, or over
 * the back end that `properties` names. It serves at the root of `url`. Spring checks labels out in a `file:` repository itself, which needs a work
 * tree; it clones any other, such as a plain path. Other options are those of `startJava`.
 */
export function startSpringConfigServer(uri, { properties, ...options } = {}) {
  return startJava('config-server', {
    readyPath: '/application/default',
    properties: { ...(uri && { 'spring.cloud.config.server.git.uri': uri }), ...properties },
    ...options,
  });
}
