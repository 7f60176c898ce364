import { z } from 'zod';
import { parseFlag } from '../../config/property.ts';
import { headerName, method } from '../../config/sections/http-values.ts';
import { duration, filledList, flag, list, trimmed } from '../../config/sections/values.ts';

const ORIGIN = /^([a-z][a-z\d+.-]*:\/\/)(\*\.)?([^\s/\\?#@:*%[\]]+|\[[\da-f:.]+\])(:\d+|:\*)?\/?$/;

/** In the form that browsers send: lower-case and in Punycode, with no slash and no default port. */
function parseOrigin(text: string): string | undefined {
  const [, scheme, subdomains = '', host, port = ''] = ORIGIN.exec(text.toLowerCase()) ?? [];
  const anyPort = port === ':*' ? port : '';
  const address = `${scheme}${host}${anyPort ? '' : port}`;
  if (!scheme || !URL.canParse(address)) return undefined;
  const plain = new URL(address).host;
  return /^[\w.:[\]-]+$/.test(plain) ? scheme + subdomains + plain + anyPort : undefined;
}

const originPattern = trimmed(
  '*, or an origin such as https://app.example.com or https://*.example.com',
  (value) => (value === '*' ? value : parseOrigin(value)),
);

const cors = z
  .object({
    origins: filledList(originPattern).describe(
      'The sites whose pages may call. * may stand for all, for subdomains, or for any port. null cannot be listed, since any site can take that origin.',
    ),
    methods: filledList(method)
      .prefault(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'])
      .describe('The methods that pages may use, or *. A page must write PATCH in upper case.'),
    headers: list(headerName)
      .prefault(['*'])
      .describe(
        'The headers that pages may send. * covers Authorization, and may be part of a name, as in x-app-*.',
      ),
    exposeHeaders: list(headerName)
      .prefault([])
      .describe('The headers that pages may read, with the same wildcards.'),
    credentials: flag.prefault(false).describe('Let pages send cookies. Not together with the origin *.'),
    refuseOthers: flag
      .optional()
      .describe(
        'Answers 403 to every request from an unlisted site, as Spring Cloud Gateway does. By default, a GET or a form is served, and the browser hides the answer.',
      ),
    maxAge: duration
      .prefault('30m')
      .describe(
        "How long a browser keeps a preflight's answer. Give it a unit, as a bare number is milliseconds.",
      ),
  })
  .refine(({ origins, credentials }) => !(credentials && origins.includes('*')), {
    path: ['credentials'],
    message: "with the origin *, any site could use a visitor's cookies; list the origins",
  });

const noCors = trimmed(
  'false, or keys such as origins',
  (value) => (parseFlag(value) === false ? (false as const) : undefined),
  [{ enum: [false, 'false'] }],
);

export const keys = () => ({
  top: { cors: cors.optional().describe('CORS for routes that have none of their own.') },
  route: {
    cors: z
      .union([cors, noCors])
      .optional()
      .describe('Replaces the global cors. false leaves CORS to the origin.'),
  },
});

export type CorsConfig = z.output<typeof cors>;

declare module '../../config/model.ts' {
  interface Config {
    cors?: CorsConfig;
  }
  interface RouteConfig {
    cors?: CorsConfig | false;
  }
}
