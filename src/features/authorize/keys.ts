import { z } from 'zod';
import { headerName, httpUrl, serviceId } from '../../config/sections/http-values.ts';
import { duration, list, matching } from '../../config/sections/values.ts';
import { askedPath, hasOneTarget, ONE_TARGET } from '../auth/asked.ts';
import { claimHeader, durationOrZero } from '../auth/keys.ts';

export const section = z
  .object({
    url: httpUrl.optional().describe('The URL to ask.'),
    serviceId: serviceId
      .optional()
      .describe('A service to ask, in place of url, with its discovery, retries and breaker.'),
    path: askedPath.optional().describe('The path at that service.'),
    sendHeaders: list(headerName)
      .optional()
      .describe(
        "The request's headers that go with the question. By default all that the origin would get, and Authorization and Cookie. Name another of the sensitiveHeaders here to send it.",
      ),
    copyHeaders: list(claimHeader)
      .prefault([])
      .describe(
        "Headers of a 2xx answer to send on to the origin. A client's own copies are dropped on every route.",
      ),
    copyCookies: list(matching("a cookie's name, which may hold *", /^[^\s=;,]+$/))
      .prefault([])
      .describe(
        'Cookies that a 2xx answer may set in the client, as when the service renews its session. Names may hold *.',
      ),
    cacheFor: durationOrZero
      .prefault(0)
      .describe(
        'How long an answer serves the same method, URL, client address and headers. Request ids and tracing headers are then left out of the question. A 2xx, 401 or 403 is kept, unless it sets a cookie in the client: 8 MB in each process, until a reload.',
      ),
    timeout: duration.prefault('5s').describe('The time for one question. Its answer may have 1 MB.'),
  })
  .refine(hasOneTarget, ONE_TARGET);

export type AuthorizeConfig = z.output<typeof section>;

declare module '../../config/model.ts' {
  interface RouteConfig {
    authorize?: AuthorizeConfig;
  }
}
