import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { address, mapOf, parseHttpUrl } from './http-values.ts';
import { checkAccess, privatePortKeys } from './private-port.ts';
import { duration, filePath, flag, integer, list, matching, port, text, trimmed } from './values.ts';

/** The refusal does not quote the value, which may hold a password. */
const serviceUrl = text
  .transform((value) => value.trim())
  .refine(isServiceUrl, 'expected a Eureka URL such as http://10.0.0.2:8761/eureka/');

const regionName = matching("a region's name such as eu-west-1", /^[\w.-]+$/).transform((name) =>
  name.toLowerCase(),
);

const share = trimmed('a share from 0 to 1, such as 0.85', (value) =>
  /^(0?\.\d+|0|1(\.0+)?)$/.test(value) ? Number(value) : undefined,
);

const delta = z.object({
  enabled: flag.optional().describe('When off, clients fetch everything each time. Default true.'),
  retention: duration.optional().describe('How long a change stays in the delta. Default 3m.'),
});

const selfPreservation = z.object({
  enabled: flag.optional().describe('Default true.'),
  threshold: share
    .optional()
    .describe(
      'Self-preservation begins below this share of the expected heartbeats. An instance counts as silent after one and a half of its renewal intervals. Default 0.85.',
    ),
  maxDuration: duration
    .optional()
    .describe(
      'The longest that self-preservation lasts. Instances that are still silent are then evicted. Default: ten times the duration of the first lease that expired.',
    ),
});

const replication = z.object({
  timeout: duration.optional().describe('Time for a peer or region to connect or answer. Default 5s.'),
  queueSize: integer(1, 1_000_000)
    .optional()
    .describe(
      'The most writes that wait for a peer. A full queue drops its oldest, except status overrides. Default 10000.',
    ),
  maxAge: duration
    .optional()
    .describe(
      "How long a cancel waits for a peer that is down. A registration or heartbeat waits for the instance's renewal interval, and a status override without limit. Default 30s.",
    ),
});

const remote = z.object({
  regions: mapOf(regionName, serviceUrl).optional().describe("Each region's Eureka URL, by its name."),
  whitelist: mapOf(regionName, list(text))
    .optional()
    .describe("The apps to show, under a region's name or under global. Default: every app."),
  interval: duration.optional().describe('Time between fetches. Default 30s.'),
  fallback: flag.optional().describe('Show remote instances to clients that name no region. Default true.'),
});

export function registry(folder: Folder) {
  return z
    .object({
      enabled: flag.prefault(true).describe('Off by default in a file that names another registry.'),
      port: port.prefault(8761).describe('0 takes a free port.'),
      address: address
        .prefault('127.0.0.1')
        .describe('The address to listen on. Beyond loopback it needs credentials, or allowAnonymous.'),
      ...privatePortKeys(folder),
      ca: filePath(folder).optional().describe('A PEM file with the authorities of peers and regions.'),
      warmUp: duration
        .optional()
        .describe(
          "How long lists get 403 after a damaged snapshot, unless a peer's list is copied sooner. Default 1m.",
        ),
      delta: delta.optional().describe('The list of recent changes.'),
      selfPreservation: selfPreservation.optional().describe('Keeps leases when many fall silent together.'),
      peers: list(serviceUrl)
        .optional()
        .describe(
          "Eureka URLs to replicate with. One may be this node's own. A peer is called with the credentials in its URL, or else with this node's; if registry.password is a hash, the URLs need their own.",
        ),
      replication: replication.optional().describe('How writes travel to peers.'),
      remote: remote.optional().describe('Registries of other regions, whose instances are listed too.'),
    })
    .superRefine(checkAccess('registry', 'whoever registers receives traffic'))
    .prefault({})
    .describe("The built-in registry, which speaks Eureka's protocol.");
}

export type RegistryConfig = z.output<ReturnType<typeof registry>>;

function isServiceUrl(value: string): boolean {
  const url = parseHttpUrl(value);
  try {
    return url !== undefined && decodeURIComponent(url.username + url.password) !== undefined;
  } catch {
    return false;
  }
}
