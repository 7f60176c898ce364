import { z } from 'zod';
import { IGNORE_FORMS, isIgnoreRule } from '../../compare/ignored.ts';
import { httpUrl, method, serviceId } from '../../config/sections/http-values.ts';
import { flag, integer, list, period, size, trimmed } from '../../config/sections/values.ts';

const percent = trimmed('a number from 0 to 100', (text) => {
  const number = /^\d+(\.\d+)?%?$/.test(text) ? parseFloat(text) : NaN;
  return number <= 100 ? number : undefined;
});

const section = z
  .object({
    url: httpUrl.optional().describe("Where the copies go. Its path goes in front of the request's."),
    serviceId: serviceId
      .optional()
      .describe(
        'The service that gets the copies, in place of a url. They go to its UP instances in turn, over HTTP/1.1 and with its tls, but without its retries, breaker or health checks.',
      ),
    percent: percent.prefault(100).describe('The share of requests to copy, spread evenly. Default 100.'),
    methods: list(method)
      .prefault([])
      .describe('Methods to copy besides GET, HEAD and OPTIONS. Both targets then carry out the write.'),
    compare: flag.prefault(false).describe('Compare the two answers, and group their differences.'),
    ignore: list(trimmed(IGNORE_FORMS, (rule) => (isIgnoreRule(rule) ? rule : undefined)))
      .prefault([])
      .describe(
        'Differences that do not count: JSON paths such as $.items[*].id, header:NAME, or body. Neither target is asked twice, so list times and ids here.',
      ),
    timeout: period.prefault('5s').describe('For a copy and its comparison. Default 5s.'),
    maxConcurrent: integer(1, 10_000)
      .prefault(100)
      .describe(
        'Copies in flight in each worker. More are dropped, as they are when the gateway lags by a quarter of server.overloadTimeout. Default 100.',
      ),
    maxBodySize: size
      .prefault('1MB')
      .describe('A larger request is not copied, and a larger answer is not compared. Default 1MB.'),
  })
  .refine(({ url, serviceId }) => !url !== !serviceId, 'expected either a url or a serviceId')
  .refine(({ url = '' }) => !/[?#]/.test(url), 'expected a url without a query');

export type MirrorSettings = z.output<typeof section>;

declare module '../../config/model.ts' {
  interface RouteConfig {
    mirror?: MirrorSettings;
  }
}

export const keys = () => ({
  route: { mirror: section.optional().describe('Copy a share of the requests to a second target.') },
});
