import { z } from 'zod';
import { headerName, pathPattern, pathPrefix } from './http-values.ts';
import { closeActuators } from './service-actuators.ts';
import { flag, list, matching, oneOf, regex } from './values.ts';

const servicePattern = matching('a service id, which may hold *', /^[^\s'"]+$/).transform((id) =>
  id.toLowerCase(),
);

const serviceMapper = z
  .object({
    pattern: regex.describe('A regular expression with named groups, tried on each service id.'),
    template: matching('a template such as {version}/{name}', /./).describe(
      'The path, made of those groups.',
    ),
  })
  .superRefine(({ pattern, template }, context) => {
    for (const [, group] of template.matchAll(/\{(\w+)\}/g)) {
      if (pattern.includes(`(?<${group}>`)) continue;
      context.addIssue({
        code: 'custom',
        path: ['template'],
        message: `the pattern has no group named ${group}`,
      });
    }
  });

const fields = z.object({
  contextPath: pathPrefix
    .prefault('')
    .describe(
      "All routes are below this path, and other paths get 404. It is cut off before anything is matched, so patterns and forward: leave it out, though a filter's ctx.path has it. It begins X-Forwarded-Prefix, unless an earlier proxy sent one. The actuator answers below it too. Spring: server.servlet.context-path.",
    ),
  prefix: pathPrefix.prefault('').describe('Put in front of every route.'),
  stripPrefix: flag.prefault(true).describe('Take `prefix` off before forwarding.'),
  ignoredServices: list(servicePattern)
    .prefault([])
    .describe("Services that get no automatic route. '*' turns automatic routes off."),
  ignoredPatterns: list(pathPattern)
    .prefault([])
    .describe('Paths that are never routed, in any spelling. They include the global prefix.'),
  closeActuators,
  ignoredHeaders: list(headerName)
    .prefault([])
    .describe(
      'Headers that are dropped both ways on every route, as Server and X-Application-Context always are.',
    ),
  sensitiveHeaders: list(headerName)
    .prefault(['Cookie', 'Set-Cookie', 'Authorization'])
    .describe(
      'Headers that are dropped both ways, unless a route has its own list. A header that a filter set is kept. A route to an nginx group drops none of them until the file sets this key.',
    ),
  ignoreLocalService: flag.prefault(true).describe("The gateway's own name gets no automatic route."),
  addProxyHeaders: flag
    .prefault(true)
    .describe('Add this hop to X-Forwarded-Host, -Proto, -Port, -For and -Prefix.'),
  proxyHeaderStyle: oneOf('append', 'single')
    .prefault('append')
    .describe(
      "append adds to an earlier proxy's X-Forwarded values. single sends only the first hop's host, scheme and port, for origins that cannot read lists.",
    ),
  addHostHeader: flag
    .prefault(false)
    .describe("Send the client's Host to the origin, in place of the origin's own."),
  servletPath: pathPrefix.prefault('/zuul').describe('A second way in to every route. Empty for none.'),
  rewriteLocation: flag
    .prefault(false)
    .describe(
      'Point a Location that names the origin at the gateway, with the stripped prefixes put back. Behind a trusted proxy, the public URL comes from its X-Forwarded-* or Forwarded headers, so it must set or remove each of them.',
    ),
  shareGuards: flag
    .prefault(true)
    .describe(
      "A request meets the guards of every route whose target it could reach. With false, only other routes' auth and addresses still hold, and only for other spellings of their paths.",
    ),
  strictOrigins: flag
    .prefault(false)
    .describe(
      'Says that no origin obeys a method override, a suffix such as .json, a host after // or X-Forwarded-Host, so guards need not allow for those. Until it is set, X-Original-URL and X-Rewrite-URL are dropped too.',
    ),
  serviceMapper: serviceMapper
    .optional()
    .describe(
      'Makes the path of an automatic route from its service id. The pattern (?<name>.+)-(?<version>v.+) with the template {version}/{name} serves users-v1 at /v1/users/**.',
    ),
});

export function routing(featureKeys: object) {
  return fields
    .extend(featureKeys as Record<never, never>)
    .prefault({})
    .describe('Rules for all routes.');
}
