import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { parseHttpUrl, serviceId } from './http-values.ts';
import { duration, filePath, flag, integer, list, matching, oneOf, text, trimmed } from './values.ts';

/** Refused without a quote, as it may hold a password. */
const serverUrl = trimmed('a URL', (value) => value).refine(
  (value) => parseHttpUrl(value) !== undefined && !/[?#]/.test(value),
  'expected a URL such as http://10.0.0.1:8761/config, without a query',
);

/** It becomes a segment of the URL, where dots alone would lead elsewhere. */
const segment = (what: string) =>
  matching(`${what}, without spaces or ".."`, /^(?!\.$|.*\.\.)[^\s\p{Cc}]+$/u);

const multiplier = trimmed('a number from 1 to 100', (value) =>
  Number(value) >= 1 && Number(value) <= 100 ? Number(value) : undefined,
);

const retry = z.object({
  attempts: integer(1, 1_000_000).optional().describe('How many attempts are made in all. Default 6.'),
  interval: duration.optional().describe('The first wait. Default 1s.'),
  multiplier: multiplier.optional().describe('How the wait grows. Default 1.1.'),
  maxInterval: duration.optional().describe('The longest wait. Default 2s.'),
});

export function configClient(folder: Folder) {
  const tls = z.object({
    verify: flag.prefault(true).describe("Whether the server's certificate is checked."),
    ca: filePath(folder).optional().describe('A PEM file of the authorities to trust.'),
  });
  return z
    .object({
      enabled: flag.prefault(true).describe('Turns the section off without removing it.'),
      urls: list(serverUrl)
        .prefault([])
        .describe(
          'Config servers, tried in turn, first the one that answered last. user:password@ is allowed, and redirects are not followed. An answer may have 32 MB.',
        ),
      serviceId: serviceId
        .optional()
        .describe(
          'Finds the servers in the registry, in place of urls, with their configPath, user and password metadata. Whoever registers under this id can configure the gateway, so give the registry a password.',
        ),
      name: segment('a name').optional().describe("The application to ask for. Default: the gateway's name."),
      profiles: list(segment("a profile's name"))
        .optional()
        .describe('The profiles to ask for. Default: the active profiles.'),
      label: list(segment('a branch, tag or commit'))
        .prefault([])
        .describe("A branch, tag or commit, or several to try in turn. Default: the server's."),
      username: matching('a name without a colon', /^[^:]*$/)
        .optional()
        .describe('For Basic authentication.'),
      password: text.optional().describe('For Basic authentication.'),
      token: matching('one line of ASCII text', /^[ -~]*$/)
        .optional()
        .describe('Sent as X-Config-Token.'),
      tls: tls.prefault({}).describe('For https URLs.'),
      timeout: duration.prefault('10s').describe('How long a server may take before the next is tried.'),
      failFast: flag
        .prefault(true)
        .describe(
          "Whether to refuse to start with no answer and no saved copy. With Spring's keys it is off by default, unless an import lacks optional:.",
        ),
      untilFetched: oneOf('declared', 'nothing', 'everything')
        .prefault('declared')
        .describe(
          'What serves until there are settings from the server: the routes declared in local files, nothing, or everything, automatic routes included. Only with everything is the gateway ready meanwhile.',
        ),
      retry: retry.prefault({}).describe('How long failFast tries before it gives up.'),
      poll: flag.prefault(true).describe('Whether to ask for changes unprompted.'),
      pollInterval: duration.prefault('5s').describe('Time between polls.'),
      webhook: flag.prefault(true).describe('Whether POST /actuator/refresh without a token prompts a poll.'),
      reveal: list(text)
        .prefault([])
        .describe(
          "Variables and local keys that a remote file's placeholders may put into what clients can read: info, fallbacks and responseHeaders.set. This guards against slips, and not against someone who can push.",
        ),
    })
    .refine(({ enabled, urls, serviceId }) => !enabled || urls.length > 0 || serviceId !== undefined, {
      message: 'needs urls, or a serviceId to look up in the registry',
    })
    .transform((section) => (section.enabled ? section : undefined))
    .optional()
    .describe('A config server to take more configuration from.');
}

export type ConfigClientConfig = NonNullable<z.output<ReturnType<typeof configClient>>>;
