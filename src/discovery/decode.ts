// Reads an instance as any Eureka client sends it. What passes here is served to every other client, so
// each value is held to what all of them can parse: Java's number ranges, and text that XML can carry.
// A field that no call depends on falls back to its default, as Eureka refuses none of those.

import { z } from 'zod';
import { type InstanceInfo, STATUSES } from './instance-info.ts';
import { hostOf, isHost } from './origin.ts';

/** A document that breaks the protocol. The message names the field. */
export class WireError extends Error {
  override name = 'WireError';
}

const MAX_NAME_LENGTH = 255;
const MAX_ID_LENGTH = 512;
const MAX_METADATA_KEYS = 256;
const MAX_PORT = 65_535;
const JAVA_INT_MAX = 2 ** 31 - 1;

/** An app's name becomes part of a route's path, so it holds no separator, wildcard or escape. */
const APP_NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N} _.:@+~-]*$/u;
const UNFIT_FOR_XML = /[^\P{Cc}\t\r\n]|[\p{Cs}\uFFFE\uFFFF]/u;

const expected = (what: string) => ({
  error: ({ input }: { input?: unknown }) => (input === undefined ? 'is missing' : `must be ${what}`),
});

/** A null field counts as an absent one. */
const object = <Shape extends z.ZodRawShape>(shape: Shape, what = 'an object') =>
  z.preprocess(withoutNulls, z.object(shape, expected(what)));

const text = z.preprocess(
  (value) => (typeof value === 'number' || typeof value === 'boolean' ? String(value) : value),
  z.string(expected('text')).refine((value) => !UNFIT_FOR_XML.test(value), 'must hold printable text only'),
);

const line = (maxLength: number) =>
  text
    .refine((value) => value.length <= maxLength, `must have at most ${maxLength} characters`)
    .refine((value) => !/[\t\r\n]/.test(value), 'must hold no tab or line break');

const name = line(MAX_NAME_LENGTH).refine((value) => value.trim() !== '', 'is blank');
const host = name.refine(isHost, 'must be a host name or an IP address, with no scheme, port or path');

function integer(min: number, max: number) {
  const range = expected(`a whole number from ${min} to ${max}`);
  return z.preprocess(
    (value) => (typeof value === 'string' && /^-?\d+$/.test(value) ? Number(value) : value),
    z.int(range).min(min, range).max(max, range),
  );
}

const javaInt = integer(-JAVA_INT_MAX - 1, JAVA_INT_MAX);
const timestamp = integer(0, Number.MAX_SAFE_INTEGER);
// `catch` alone would do for an absent field, but first makes an error for it, which is slow.
const ownTimestamp = timestamp.default(0).catch(0);
const timestampOrNow = timestamp.default(() => Date.now()).catch(() => Date.now());
const seconds = (fallback: number) =>
  javaInt.transform((value) => (value > 0 ? value : fallback)).catch(fallback);

/** As in Java, all else is false. */
const flag = z
  .unknown()
  .transform((value) => value === true || (typeof value === 'string' && /^true$/i.test(value)));

const status = z.enum(STATUSES).catch('UNKNOWN');

const port = (number: number, enabled: boolean) =>
  object(
    { $: javaInt.default(number).catch(-1), '@enabled': flag.default(enabled) },
    'an object such as {"$": 8080, "@enabled": "true"}',
  )
    .transform((fields) => ({ number: fields.$, enabled: fields['@enabled'] }))
    .prefault({});

const metadata = z
  .preprocess(asTexts, z.record(name, text, { error: metadataProblem }))
  .transform((map) => Object.fromEntries(Object.entries(map).filter(([key]) => key !== '@class')))
  .refine(
    (map) => Object.keys(map).length <= MAX_METADATA_KEYS,
    `must have at most ${MAX_METADATA_KEYS} keys`,
  )
  .prefault({});

const dataCenterInfo = object({
  name: z.enum(['MyOwn', 'Amazon', 'Netflix'], expected('MyOwn, Amazon or Netflix')),
  metadata,
}).transform((fields) => (fields.name === 'Amazon' ? fields : { name: fields.name }));

const leaseInfo = object({
  renewalIntervalInSecs: seconds(30),
  durationInSecs: seconds(90),
  // A registry sets these itself, so whatever a client puts here does no harm.
  registrationTimestamp: ownTimestamp,
  lastRenewalTimestamp: ownTimestamp,
  evictionTimestamp: ownTimestamp,
  serviceUpTimestamp: ownTimestamp,
}).prefault({});

const instanceFields = object({
  instanceId: line(MAX_ID_LENGTH)
    .refine((value) => value === '' || value.trim() !== '', 'is blank')
    .optional(),
  hostName: host,
  ipAddr: name,
  app: name
    .refine((value) => APP_NAME.test(value), 'must be letters and digits, with any of " _.:@+~-" between')
    .transform((value) => value.toUpperCase()),
  dataCenterInfo,
  sid: text.transform((value) => (value === 'na' || value === 'unknown' ? undefined : value)).optional(),
  status: status.default('UP'),
  overriddenStatus: status.optional(),
  overriddenstatus: status.optional(),
  port: port(7001, true),
  securePort: port(7002, false),
  countryId: javaInt.catch(1),
  leaseInfo,
  metadata,
  appGroupName: text.transform((value) => value.toUpperCase()).optional(),
  homePageUrl: text.optional(),
  statusPageUrl: text.optional(),
  healthCheckUrl: text.optional(),
  secureHealthCheckUrl: text.optional(),
  vipAddress: text.optional(),
  secureVipAddress: text.optional(),
  isCoordinatingDiscoveryServer: flag.default(false),
  lastUpdatedTimestamp: timestampOrNow,
  lastDirtyTimestamp: timestampOrNow,
  actionType: z.enum(['ADDED', 'MODIFIED', 'DELETED']).catch('ADDED'),
  asgName: text.optional(),
})
  .transform((fields) => (isHost(fields.ipAddr) ? fields : { ...fields, ipAddr: fields.hostName }))
  .superRefine((fields, context) => {
    const used = fields.securePort.enabled ? 'securePort' : 'port';
    if (fields[used].number < 0 || fields[used].number > MAX_PORT) {
      context.addIssue({
        code: 'custom',
        path: [used, '$'],
        message: `must be a whole number from 0 to ${MAX_PORT}`,
      });
    }
    if (hostOf(fields) === undefined) context.addIssue('needs a hostName or an ipAddr that can be called');
  });

const instanceDocument = object({ instance: instanceFields }, 'an object such as {"instance": {...}}');

/** Reads `{ instance: … }` as parsed from JSON, dropping unknown fields. Throws a WireError. */
export function decodeInstanceDocument(document: unknown): InstanceInfo {
  const { data, error } = instanceDocument.safeParse(document);
  if (error) throw new WireError(error.issues.slice(0, 1).map(describe).join());
  const { overriddenstatus, ...fields } = data.instance;
  return {
    ...fields,
    instanceId: fields.instanceId || idFromMetadata(fields.hostName, fields.metadata.instanceId),
    overriddenStatus: fields.overriddenStatus ?? overriddenstatus ?? 'UNKNOWN',
  };
}

/** Early Spring Cloud clients have no `instanceId` field, and put one in the metadata. */
function idFromMetadata(hostName: string, id: string | undefined): string | undefined {
  if (!id) return undefined;
  return id.startsWith(hostName) ? id : `${hostName}:${id}`;
}

function withoutNulls(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).filter(([, field]) => field !== null));
}

/** Metadata holds only texts, and XML has no element without a name. */
function asTexts(map: unknown): unknown {
  if (typeof map !== 'object' || map === null || Array.isArray(map)) return map;
  const entries = Object.entries(map).filter(([key, value]) => key !== '' && value !== null);
  return Object.fromEntries(
    entries.map(([key, value]) => [key, typeof value === 'object' ? JSON.stringify(value) : value]),
  );
}

function metadataProblem({ code }: { code?: string }): string {
  return code === 'invalid_key'
    ? `is not a valid key: one line of 1 to ${MAX_NAME_LENGTH} printable characters`
    : 'must be an object whose values are text';
}

function describe({ path, message }: z.core.$ZodIssue): string {
  return `${path.join('.').slice(0, MAX_NAME_LENGTH) || 'The body'} ${message}`;
}
