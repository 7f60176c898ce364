import { z } from 'zod';
import { address, httpUrl, pathPrefix } from './http-values.ts';
import { flag, list, matching, oneOf, port } from './values.ts';

const endpoints = list(
  matching("an endpoint's id, or *", /^(\*|[\w.-]+)$/).transform((id) => id.toLowerCase()),
);

export const actuator = z
  .object({
    port: z
      .union([port, oneOf('same')])
      .optional()
      .describe(
        "A port of their own for the endpoints and the console, with the TLS of server.tls. A gateway that registers itself names it in the metadata management.port. A change needs a restart, and Spring's -1 gives a free port on loopback. Default: the same as the routes.",
      ),
    address: address.optional().describe("That port's address. Default server.address."),
    basePath: pathPrefix.prefault('/actuator').describe('Where the endpoints are.'),
    include: endpoints
      .prefault(['health', 'info'])
      .describe('Endpoints that anyone may read and change, without a token; * for all.'),
    read: endpoints
      .prefault([])
      .describe(
        'Endpoints that anyone may read but not change; * for all. Where `include` covers one too, an id beats *, and `read` wins a tie. Once it names any, every open endpoint hides internal addresses and the reason for a rejected reload.',
      ),
    exclude: endpoints
      .prefault([])
      .describe('Endpoints that need a token even if `include` or `read` names them.'),
    healthDetails: flag.prefault(false).describe('Show the components of health without a token.'),
    turbine: list(httpUrl)
      .prefault([])
      .describe(
        "Other gateways' hystrix.stream URLs, for turbine.stream. Each must be open, or have the same GATEWRIGHT_ADMIN_SECRET; it is sent a viewer's token that lasts a minute. The streams take 20 readers in all.",
      ),
  })
  .prefault({})
  .describe('The endpoints that show and manage the gateway.');
