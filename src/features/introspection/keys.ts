import { z } from 'zod';
import { httpUrl, serviceId } from '../../config/sections/http-values.ts';
import { duration, filledList, oneOf } from '../../config/sections/values.ts';
import { askedPath, hasOneTarget, nameOf, ONE_TARGET } from '../auth/asked.ts';
import { claimKeys, clientAuth, durationOrZero, name, secret } from '../auth/keys.ts';

export const section = z
  .object({
    url: httpUrl
      .optional()
      .describe(
        'Where to ask about a token. Beside auth.jwt, only tokens that are no JWT, or whose iss is not listed, are asked about. Spring: security.oauth2.resource.token-info-uri or .user-info-uri, spring.security.oauth2.resourceserver.opaquetoken.introspection-uri.',
      ),
    serviceId: serviceId.optional().describe('A service to ask, in place of url.'),
    path: askedPath.optional().describe('The path at that service.'),
    form: oneOf('standard', 'checkToken', 'userInfo')
      .optional()
      .describe(
        "standard is RFC 7662, and the default. checkToken is Spring Security OAuth's form, and the default for a path that ends in /check_token. userInfo is a GET with the token, which any application's token passes.",
      ),
    clientId: name.optional().describe("The gateway's name at the issuer."),
    clientSecret: secret.optional().describe("The gateway's secret at the issuer."),
    clientAuth: clientAuth
      .optional()
      .describe(
        'How the id and secret are sent. Default basic; for checkToken plainBasic, which does not percent-encode them.',
      ),
    issuer: filledList(name).optional().describe("An answer's iss must be one of these."),
    audience: filledList(name)
      .optional()
      .describe(
        "An answer's aud must hold one of these. It also keeps out refresh tokens that the issuer does not mark.",
      ),
    cacheFor: durationOrZero
      .prefault('30s')
      .describe(
        'How long an answer is used, and so how long a revoked token may work; never past its exp. 0 asks each time. Each process keeps 10,000 answers (16 MB), and refusals for 5 s.',
      ),
    staleFor: durationOrZero.prefault('5m').describe('How much longer it is used while the issuer fails.'),
    timeout: duration
      .prefault('5s')
      .describe('The time for one question. While 256 questions are open, a new token gets 503.'),
    ...claimKeys,
  })
  .refine(hasOneTarget, ONE_TARGET)
  .transform(({ form, clientAuth, ...rest }) => {
    const chosen = form ?? (nameOf(rest).endsWith('/check_token') ? 'checkToken' : 'standard');
    // Spring Security OAuth does not decode the credentials.
    return {
      ...rest,
      form: chosen,
      clientAuth: clientAuth ?? (chosen === 'checkToken' ? 'plainBasic' : 'basic'),
    } as const;
  });

export type IntrospectionConfig = z.output<typeof section>;

declare module '../auth/keys.ts' {
  interface AuthConfig {
    introspection?: IntrospectionConfig;
  }
}
