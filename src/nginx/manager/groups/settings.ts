import { z } from 'zod';
import type { GroupSettings } from '../api-types.ts';

const port = z.int().min(1).max(65_535);

export const pace = z.strictObject({
  concurrency: z
    .int()
    .min(1)
    .max(1000)
    .optional()
    .describe('Nodes that change at once, after the first. Default: a quarter of them.'),
  interval: z
    .int()
    .min(0)
    .max(3_600_000)
    .optional()
    .describe('Milliseconds between the starts of two nodes.'),
});

export const probe = z.strictObject({
  path: z
    .string()
    .max(2000)
    .regex(/^\/[!-~]*$/, 'expected a path such as /health'),
  host: z
    .string()
    .max(255)
    .regex(/^[\w.:[\]-]+$/, 'expected a host name')
    .optional()
    .describe("The Host header. Default: the node's address."),
  status: z.int().min(100).max(599).optional().describe('The status to expect. Default: any below 400.'),
  port: port
    .optional()
    .describe('Default: the port that the gateway calls. Any other is called without TLS.'),
});

export const settings = z.strictObject({
  description: z.string().max(500),
  servicePort: port
    .nullable()
    .describe('Where the gateway calls the nodes. Null: chosen from the listen lines.'),
  passHost: z
    .boolean()
    .optional()
    .describe("Nodes get the client's Host, and their redirects are made public. Default true."),
  pace,
  probe: probe.nullable().describe('A GET that each node must answer within 2 s after a change.'),
});

export const settingsChange = settings.partial();

export const DEFAULT_SETTINGS: GroupSettings = { description: '', servicePort: null, pace: {}, probe: null };
