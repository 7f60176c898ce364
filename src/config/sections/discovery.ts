import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { address, parseHttpUrl, serviceId } from './http-values.ts';
import { sourceSections } from './sources.ts';
import { duration, filePath, flag, integer, list, matching, text, trimmed } from './values.ts';

/** Refused without a quote, as it may hold a password. */
const registryUrl = trimmed('a URL', (value) => value).refine(
  (value) => parseHttpUrl(value) !== undefined,
  'expected a URL such as http://10.0.0.1:8761/eureka/',
);

const link = trimmed('a path or a URL', (value) =>
  value.startsWith('/') || parseHttpUrl(value) ? value : undefined,
);

const line = matching('one line of text', /^.+$/);

const instance = z
  .object({
    serviceId: serviceId.optional().describe("The name to register under. Default: the gateway's name."),
    id: line.optional().describe("The instance's id. Default: host:serviceId:port."),
    host: address.optional().describe('How others reach the gateway. Default: its IP address.'),
    ipAddress: address
      .optional()
      .describe("The IP address to register. Default: server.address, or else the machine's first."),
    port: integer(1, 65_535, 'a port')
      .optional()
      .describe('The port to register, if others reach the gateway at another port than its own.'),
    zone: line
      .optional()
      .describe("The gateway's zone. Spring's metadataMap.zone also sets serviceDefaults.balancer.zone."),
    metadata: z.record(z.string(), text).prefault({}).describe('Anything, for others to read.'),
    renewalInterval: duration.prefault('10s').describe('Time between heartbeats.'),
    leaseDuration: duration
      .optional()
      .describe('How long the registry keeps the gateway without a heartbeat. Default: three intervals.'),
    healthCheckUrl: link.optional().describe('For tools that read it from the registry.'),
    statusPageUrl: link.optional().describe('For tools that read it from the registry.'),
    vipAddress: line.optional().describe('What Java clients look it up by. Default: the service id.'),
  })
  .refine(({ renewalInterval, leaseDuration = Infinity }) => leaseDuration > renewalInterval, {
    path: ['leaseDuration'],
    message: 'must be longer than the interval between heartbeats',
  });

export function discovery(folder: Folder) {
  const tls = z.object({
    verify: flag.prefault(true).describe("Whether the registry's certificate is checked."),
    ca: filePath(folder).optional().describe('A PEM file of the authorities to trust.'),
  });
  return z
    .object({
      urls: list(registryUrl)
        .prefault([])
        .describe(
          "Eureka service URLs, tried in turn; user:password@ is allowed. Of Spring's availabilityZones, the gateway's own zone comes first.",
        ),
      fetch: flag.prefault(true).describe('Whether to route to the instances that Eureka lists.'),
      fetchInterval: duration
        .prefault('5s')
        .describe('Time between fetches. After failures it grows, up to 30s.'),
      delta: flag
        .prefault(true)
        .describe(
          'Whether to fetch only what has changed. Everything is fetched after an outage, a change of server or a wrong hash code, and every ten minutes.',
        ),
      regions: list(line).prefault([]).describe('Remote regions whose instances are wanted too.'),
      timeout: duration
        .prefault('5s')
        .describe(
          'How long a Eureka server may stay silent before the next is tried. The start also waits this long for each other source.',
        ),
      failFast: flag
        .prefault(false)
        .describe(
          "Whether to refuse to start while Eureka, Kubernetes, Consul or Nacos does not answer. Otherwise the gateway starts, with Eureka's saved list if that is under a day old.",
        ),
      tls: tls.prefault({}).describe('For https URLs.'),
      register: flag
        .prefault(false)
        .describe(
          "Whether the gateway registers itself in Eureka. Spring's service URL keys switch this on. A stopping gateway cancels its lease before it drains.",
        ),
      instance: instance.prefault({}).describe('What the gateway says about itself.'),
      ...sourceSections(folder),
    })
    .prefault({})
    .describe('Where instances come from: a Eureka server, and other sources.');
}

export type DiscoveryConfig = z.output<ReturnType<typeof discovery>>;
