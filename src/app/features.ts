import { acme } from '../features/acme/feature.ts';
import { addresses } from '../features/addresses/feature.ts';
import { apiPage } from '../features/api-page/feature.ts';
import { auth } from '../features/auth/feature.ts';
import { authorize } from '../features/authorize/feature.ts';
import { basicAuth } from '../features/basic-auth/feature.ts';
import { cache } from '../features/cache/feature.ts';
import { clientCertificates } from '../features/client-certificates/feature.ts';
import { compress } from '../features/compress/feature.ts';
import { cors } from '../features/cors/feature.ts';
import { edits } from '../features/edits/feature.ts';
import { fallbackPath } from '../features/fallback-path/feature.ts';
import { grpc } from '../features/grpc/feature.ts';
import { ifMetadata } from '../features/if-metadata/feature.ts';
import { introspection } from '../features/introspection/feature.ts';
import { login } from '../features/login/feature.ts';
import { mirror } from '../features/mirror/feature.ts';
import { proxyHeaders } from '../features/proxy-headers/feature.ts';
import { rateLimit } from '../features/rate-limit/feature.ts';
import { redirect } from '../features/redirect/feature.ts';
import { respond } from '../features/respond/feature.ts';
import { staticFiles } from '../features/static/feature.ts';
import { urlFrom } from '../features/url-from/feature.ts';
import type { Feature } from '../gateway/plugins/feature.ts';

/** The built-in features, in the order that `explain` shows them. The ways in come before `auth`, which uses them. */
export const FEATURES: readonly Feature[] = [
  ifMetadata,
  addresses,
  cors,
  introspection,
  basicAuth,
  login,
  clientCertificates,
  auth,
  authorize,
  rateLimit,
  proxyHeaders,
  edits,
  urlFrom,
  fallbackPath,
  respond,
  redirect,
  staticFiles,
  apiPage,
  cache,
  mirror,
  compress,
  grpc,
  acme,
];
