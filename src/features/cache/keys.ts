import { z } from 'zod';
import { headerName } from '../../config/sections/http-values.ts';
import { list, period, size, switchable } from '../../config/sections/values.ts';

const fields = z.object({
  ttl: period
    .optional()
    .describe(
      'How long an answer is fresh, if its origin does not say. Without it, such an answer is kept only if it has an ETag or a Last-Modified, and is validated each time.',
    ),
  staleWhileRevalidate: period
    .optional()
    .describe('How long a stale answer is served while it is renewed, if its origin does not say.'),
  staleIfError: period
    .optional()
    .describe(
      'How long a stale answer is served in place of a failed call, a fallback, or a 500, 502, 503 or 504, if its origin does not say.',
    ),
  ignoreHeaders: list(headerName)
    .prefault([])
    .describe(
      'Request headers that no answer depends on. List one that only looks like a credential, or that a filter gives a new value for each request. List a claim header to let all users share the answers that say public. Request ids and trace headers need no listing.',
    ),
});

const limits = z.object({
  maxSize: size
    .prefault('64MB')
    .describe(
      'The memory that the cache may use in each worker: three quarters for stored answers, of which the least recently used go first, and a quarter for those still arriving. One URL keeps up to 32 variants.',
    ),
  maxEntrySize: size
    .prefault('1MB')
    .describe(
      'Larger answers are passed on and not stored. Neither are event streams and answers that announce trailers.',
    ),
});

export type CacheSettings = z.output<typeof fields>;
export type CacheLimits = z.output<typeof limits>;

declare module '../../config/model.ts' {
  interface Config {
    caching?: CacheLimits;
  }
  interface RouteConfig {
    cache?: CacheSettings | false;
  }
}

export const defaultLimits = (): CacheLimits => limits.parse({});

export const keys = () => ({
  top: {
    caching: limits
      .optional()
      .describe('The limits of the cache that routes share. A change to them empties it.'),
  },
  route: { cache: switchable(fields).optional().describe("Keep the origin's answers, by HTTP's rules.") },
});
