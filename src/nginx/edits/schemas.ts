import { z } from 'zod';

export const NODE_ADDRESS = '${gatewright_address}';

/** Short enough for nginx's buffer even when every character takes three bytes. */
const line = z
  .string()
  .max(1000)
  .regex(/^\P{Cc}*$/u, 'must be one line of text');
const text = line.min(1);
const list = <Item extends z.ZodType>(item: Item) => z.array(item).max(1000);
const name = z.string().regex(/^\w[\w.-]{0,127}$/, 'must be at most 128 letters, digits, "_", "." and "-"');
const count = z.int().min(0).max(1_000_000_000);
const id = count.describe('The position, from 0, in the structure that was read');
const options = list(text).default([]).describe('Further parameters, as nginx spells them');
const log = text.nullable().describe('A path; for an access log also "off"');

const settingsSchema = z.strictObject({
  user: text.nullable(),
  workerProcesses: text.nullable().describe('A number, or "auto"'),
  workerShutdownTimeout: text.nullable(),
  errorLog: log,
  workerConnections: count.min(1).nullable(),
  accessLog: log,
  keepaliveTimeout: text.nullable(),
  clientMaxBodySize: text.nullable(),
  sendfile: z.boolean().nullable(),
  gzip: z.boolean().nullable(),
  serverTokens: z.boolean().nullable(),
});

const listenSchema = z.strictObject({
  address: text
    .nullable()
    .optional()
    .describe("null for every IPv4 address. Default: as the other hosts on the port, or else the node's"),
  port: z.int().min(1).max(65535).nullable().describe('null when the address says it all'),
  tls: z.boolean().default(false),
  options,
});

const hostSchema = z.strictObject({
  listen: list(listenSchema.refine((at) => at.address !== null || at.port, 'needs an address or a port')),
  names: list(line),
  certificate: name.nullable().describe("One of the group's certificates"),
  root: text.nullable(),
  index: list(text),
  accessLog: log,
  errorLog: log,
});

const handlerSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('proxy'), url: text }),
  z.strictObject({ type: z.literal('fastcgi'), address: text }),
  z.strictObject({ type: z.literal('uwsgi'), address: text }),
  z
    .strictObject({
      type: z.literal('static'),
      root: text.nullable().default(null),
      alias: text.nullable().default(null),
      tryFiles: list(text).default([]),
    })
    .refine(({ root, alias }) => !(root && alias), 'takes a root or an alias, not both'),
]);

const rewriteSchema = z.strictObject({
  pattern: text,
  replacement: text,
  flag: z.enum(['last', 'break', 'redirect', 'permanent']).nullable().default(null),
});

const locationSchema = z.strictObject({
  match: z.enum(['prefix', 'exact', 'priorityPrefix', 'regex', 'regexIgnoreCase', 'named']),
  path: text,
  handler: handlerSchema.nullable(),
  rewrites: list(rewriteSchema),
  directives: list(z.string().max(65_536)).describe('All others, one an item, as nginx spells them'),
});

const serverSchema = z.strictObject({
  address: text,
  weight: count.min(1).default(1),
  backup: z.boolean().default(false),
  down: z.boolean().default(false),
  options,
});

const strategySchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.enum(['roundRobin', 'leastConnections', 'ipHash']) }),
  z.strictObject({ type: z.literal('random'), options }),
  z.strictObject({ type: z.literal('hash'), key: text, consistent: z.boolean().default(false) }),
]);

const upstreamSchema = z.strictObject({
  strategy: strategySchema,
  serviceId: name.nullable().describe("The servers are then this service's instances, and any backups"),
  servers: list(serverSchema),
  keepalive: count.min(1).nullable(),
});

const newLocationSchema = locationSchema.partial().required({ path: true });
const newHostSchema = hostSchema
  .partial()
  .extend({ listen: hostSchema.shape.listen.min(1), locations: list(newLocationSchema).optional() });

const edit = <Op extends string, Shape extends z.ZodRawShape>(op: Op, shape: Shape) =>
  z.strictObject({ op: z.literal(op), ...shape });

/** In an update, a field that is left out stays as it is, and `null` removes it. */
export const editSchema = z.discriminatedUnion('op', [
  edit('updateSettings', { settings: settingsSchema.partial() }),
  edit('addHost', { host: newHostSchema }),
  edit('updateHost', { hostId: id, host: hostSchema.partial() }),
  edit('removeHost', { hostId: id }),
  edit('addLocation', { hostId: id, location: newLocationSchema }),
  edit('updateLocation', { hostId: id, locationId: id, location: locationSchema.partial() }),
  edit('removeLocation', { hostId: id, locationId: id }),
  edit('setUpstream', { name, upstream: upstreamSchema.partial() }),
  edit('removeUpstream', { name: text }),
]);

const place = { file: z.string(), line: z.int() };

export const structureSchema = z.strictObject({
  settings: settingsSchema,
  hosts: z.array(
    hostSchema.extend({
      id,
      ...place,
      listen: list(listenSchema.extend({ address: text.nullable() })),
      locations: z.array(locationSchema.extend({ id, ...place })),
    }),
  ),
  upstreams: z.array(upstreamSchema.extend({ name: text, ...place })),
});

export type Settings = z.output<typeof settingsSchema>;
export type Host = Omit<Structure['hosts'][number], 'id' | 'file' | 'line' | 'locations'>;
export type Listen = Host['listen'][number];
/** As an edit gives it, perhaps without an address. */
export type NewListen = z.output<typeof listenSchema>;
export type NewHost = z.output<typeof newHostSchema>;
export type Location = z.output<typeof locationSchema>;
export type NewLocation = z.output<typeof newLocationSchema>;
export type Upstream = z.output<typeof upstreamSchema>;
export type Structure = z.output<typeof structureSchema>;
export type Edit = z.input<typeof editSchema>;
