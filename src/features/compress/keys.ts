import { z } from 'zod';
import { filledList, list, matching, oneOf, regex, size, switchable } from '../../config/sections/values.ts';

const TYPES = [
  ...['text/*', '*/*+json', '*/*+xml', 'font/ttf', 'font/otf', 'image/x-icon', 'image/vnd.microsoft.icon'],
  ...['json', 'x-ndjson', 'xml', 'yaml', 'javascript', 'x-javascript', 'wasm'].map(
    (name) => `application/${name}`,
  ),
];

const mediaType = matching(
  'a media type such as text/html or text/*',
  /^[\w*.+-]+\/[\w*.+-]+\s*(?:;.*)?$/,
).transform((type) => type.replace(/\s*;.*/, '').toLowerCase());

const fields = z.object({
  types: filledList(mediaType)
    .prefault(TYPES)
    .describe('Media types to compress, which may hold *. Spring: server.compression.mime-types.'),
  minSize: size
    .prefault('1KB')
    .describe(
      'Smaller answers are left alone. A stream of unknown length counts as large. Spring: server.compression.min-response-size.',
    ),
  encodings: filledList(oneOf('br', 'gzip'))
    .prefault(['br', 'gzip'])
    .describe('Among the encodings that a client likes equally, the first is used.'),
  excludedUserAgents: list(regex)
    .prefault([])
    .describe(
      'Regular expressions for the whole User-Agent of clients that get nothing compressed. Spring: server.compression.excluded-user-agents.',
    ),
});

export type Compression = z.output<typeof fields>;

export const keys = () => ({
  routing: {
    compress: switchable(fields)
      .optional()
      .describe(
        "Compress the answers of every route, automatic ones too. Spring's server.compression.enabled switches it on with Spring Boot's eight types and 2 KB.",
      ),
  },
  route: { compress: switchable(fields).optional().describe('Replaces routing.compress.') },
});

declare module '../../config/model.ts' {
  interface RoutingConfig {
    compress?: Compression | false;
  }
  interface RouteConfig {
    compress?: Compression | false;
  }
}
