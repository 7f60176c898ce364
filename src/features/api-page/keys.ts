import { z } from 'zod';
import { filledList, matching, switchedOn, text } from '../../config/sections/values.ts';

/** Where springdoc, Springfox, FastAPI, Swashbuckle, Quarkus, NestJS and others put theirs. */
const USUAL_PATHS = [
  ...[
    '/v3/api-docs',
    '/v2/api-docs',
    '/swagger-resources',
    '/openapi.json',
    '/openapi.yaml',
    '/swagger.json',
  ],
  ...['/swagger/v1/swagger.json', '/q/openapi', '/api-json', '/api-docs'],
];

const fields = z.object({
  title: text.prefault('APIs').describe("The page's heading."),
  services: filledList(
    matching('a service id, which may hold *', /^\S+$/).transform((id) => id.toLowerCase()),
  )
    .prefault(['*'])
    .describe('The services to show, and the ids of url routes. They may hold *.'),
  paths: filledList(matching('a path such as /v3/api-docs', /^\/[!-~]*$/))
    .prefault(USUAL_PATHS)
    .describe(
      "Where a service may have its document, in the order to try: at its root, and below the path that its routes send. Springfox's groups are followed. A document is fetched without credentials, is kept for 10 s, and may have 8 MiB as JSON or 1 MiB as YAML.",
    ),
});

export type ApiPage = z.output<typeof fields>;

declare module '../../config/model.ts' {
  interface RouteConfig {
    apiPage?: ApiPage;
  }
}

export const keys = () => ({
  route: {
    apiPage: switchedOn(fields)
      .optional()
      .describe("A page of the services' APIs, in place of a service or a URL."),
  },
});
