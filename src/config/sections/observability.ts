import { z } from 'zod';
import { headers, httpUrl } from './http-values.ts';
import { flag, oneOf, trimmed } from './values.ts';

const share = trimmed(
  'a number from 0 to 1',
  (text) => (text && +text >= 0 && +text <= 1 ? Number(text) : undefined),
  [{ type: 'number', minimum: 0, maximum: 1 }],
);

const log = z.object({
  level: oneOf('debug', 'info', 'warn', 'error', 'silent')
    .prefault('info')
    .describe('The least that is logged.'),
  access: flag.prefault(false).describe('Log every request, at the level info.'),
});

const metrics = z.object({ enabled: flag.prefault(true).describe('Count requests and their latencies.') });

const tracing = z.object({
  endpoint: httpUrl.describe('Where spans are sent, such as http://127.0.0.1:4318/v1/traces.'),
  headers: headers.prefault({}).describe('Headers for the collector.'),
  sampleRate: share
    .prefault(1)
    .describe("The share of new traces that is kept. A caller's own decision stands."),
});

export const observabilitySections = {
  log: log.prefault({}).describe('Logging.'),
  metrics: metrics.prefault({}).describe('Metrics.'),
  tracing: tracing.optional().describe('OpenTelemetry export over OTLP/HTTP.'),
};

export type TracingConfig = z.output<typeof tracing>;
export type ObservabilityConfig = z.output<z.ZodObject<typeof observabilitySections>>;
