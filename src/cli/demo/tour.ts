import { SAMPLE_SERVICE } from './sample-service.ts';

export const DEMO_ROUTES = `# yaml-language-server: $schema=./routes.schema.json
# Change a route and save: the gateway follows at once.

routes:
  hello:
    path: /hello/**
    serviceId: ${SAMPLE_SERVICE}

management.endpoints.web.exposure.include: health, info, routes, filters
`;

/** What the demo prints: commands to paste into another terminal, with what each one shows. */
export function tour(gatewayUrl: string, registryUrl: string, folder: string): string {
  return `
Two instances of "${SAMPLE_SERVICE}" have registered themselves. Try these in another terminal.

  # Round-robin: the instances take turns.
  curl -s ${gatewayUrl}/hello/world
  curl -s ${gatewayUrl}/hello/world

  # A filter: filters/response-time.ts adds the X-Response-Time header.
  curl -si ${gatewayUrl}/hello/world

  # The routes: one from routes.yml, and an automatic one from the registry.
  curl -s ${gatewayUrl}/routes

  # The registry, as Eureka clients see it.
  curl -s -H "Accept: application/json" ${registryUrl}apps

Edit routes.yml or filters/ in ${folder} and ask again.
Ctrl-C stops the demo and removes that folder.`;
}
