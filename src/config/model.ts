// The one model that both spellings become. Its names are the short spelling's keys.
// Durations are milliseconds and sizes are bytes. Service ids and header names are lower-case.
// Each feature adds its own keys to `Config` and `RouteConfig`.

import type { CertificateSource, TlsFiles } from '../runtime/certificate.ts';
import type { BalancerSettings, ServiceSettings } from '../upstream/settings.ts';
import type { CompatibilityConfig } from './sections/compatibility.ts';
import type { ConfigClientConfig } from './sections/config-client.ts';
import type { ConfigServerConfig } from './sections/config-server.ts';
import type { DiscoveryConfig } from './sections/discovery.ts';
import type { NginxConfig } from './sections/nginx.ts';
import type { ObservabilityConfig } from './sections/observability.ts';
import type { RegistryConfig } from './sections/registry.ts';
import type { Condition, PathStep, RouteRules } from './sections/route-rules.ts';
import type { DnsName } from './sections/sources.ts';

export interface Config extends ObservabilityConfig {
  /** The gateway's own service id (`spring.application.name`). Default `gatewright`. */
  name: string;
  server: ServerConfig;
  registry: RegistryConfig;
  discovery: DiscoveryConfig;
  configServer?: ConfigServerConfig;
  configClient?: ConfigClientConfig;
  nginx?: NginxConfig;
  /** Default `undici`. */
  forwarder: 'built-in' | 'undici' | 'http-proxy';
  routing: RoutingConfig;
  /** In the order declared. */
  routes: RouteConfig[];
  /** What a service without an entry in `services` uses. */
  serviceDefaults: ServiceConfig;
  /** What url routes use. `serviceDefaults` is already merged in, but for its `instances`. */
  urlDefaults: ServiceConfig;
  /** Each entry is complete: `serviceDefaults` is already merged in. */
  services: Map<string, ServiceConfig>;
  compatibility: CompatibilityConfig;
  /** A URL, or blank for none. */
  redis?: string;
  filters: FiltersConfig;
  /** By plugin: its settings as they were written. */
  plugins: Record<string, unknown>;
  actuator: ActuatorConfig;
  /** Shown at `/actuator/info`. */
  info: Record<string, unknown>;
}

export interface ServerConfig {
  /** Default 8080. */
  port: number;
  address?: string;
  /** Processes that carry requests. With 1, the default, everything runs in one. */
  workers: number | 'auto';
  /** Addresses and CIDR ranges whose X-Forwarded-For is believed. */
  trustedProxies: string[];
  /** The IPv6 addresses that share this many leading bits count as one client. Default 64. */
  ipv6Prefix: number;
  tls?: TlsConfig;
  /** Redirects plain HTTP to HTTPS, at `httpsPort` or else at `port`. */
  httpPort?: number;
  httpsPort?: number;
  /** Whether a plain port takes HTTP/2 too. By default, if an origin has `protocol: http2`. */
  h2c?: boolean;
  /** Default 16 KiB. */
  maxHeaderSize: number;
  /** For streamed request bodies. Default 10 GiB. */
  maxBodySize: number;
  /** The most that `readBody` and `readResponseBody` hold. Default 10 MiB. */
  maxBufferedBodySize: number;
  /** Time for a client to send its request's headers. Default 20 s. */
  headersTimeout: number;
  /** Longest pause of a client that owes us body bytes or will not take ours. Default 60 s. */
  stallTimeout: number;
  /** Default 75 s. */
  keepAliveTimeout: number;
  /** How long a request may wait for a busy gateway to begin on it. Default 1 s. */
  overloadTimeout: number;
  /** How long a stop waits for requests in flight. Default 30 s. */
  drainTimeout: number;
  /** How long a worker may be blocked before it is replaced. Default 15 s. */
  workerTimeout: number;
}

/** It may lack a certificate of its own if it lists others, or a feature provides them. */
export type TlsConfig = TlsFiles & TlsSettings;

export interface TlsSettings {
  http2: boolean;
  certificates?: CertificateSource[];
}

/** Zuul's global rules: `zuul.*` in Spring's spelling. */
export interface RoutingConfig {
  /** Every route is below it, and no pattern names it. Empty, or with a leading slash and no trailing one. */
  contextPath: string;
  /** Empty, or with a leading slash and no trailing one. */
  prefix: string;
  stripPrefix: boolean;
  ignoredServices: string[];
  ignoredPatterns: string[];
  /** Whether the paths of services' actuators get 404. Absent until the file decides, and then `check` warns. */
  closeActuators?: boolean | { except: string[] };
  ignoredHeaders: string[];
  sensitiveHeaders: string[];
  /** No key: true if the file sets `sensitiveHeaders`, which then hold for nginx groups too. */
  hasOwnSensitiveHeaders?: boolean;
  /** Default true: the service `name` gets no automatic route. */
  ignoreLocalService: boolean;
  addProxyHeaders: boolean;
  /** `append` (the default) as Zuul does, or `single`: one value each for X-Forwarded-Host, -Proto and -Port. */
  proxyHeaderStyle: 'append' | 'single';
  addHostHeader: boolean;
  /** Default `/zuul`; empty for none. */
  servletPath: string;
  /** Default false. */
  rewriteLocation: boolean;
  /** Default true: a request meets the guards of the other routes whose target it could reach. */
  shareGuards: boolean;
  /** Default false. True when no origin obeys a method override, a suffix or the like. */
  strictOrigins: boolean;
  /** `pattern` is a valid JavaScript regex source; `template` names its groups as `${name}` or `{name}`. */
  serviceMapper?: { pattern: string; template: string };
}

export interface RouteConfig extends RouteRules {
  /** As Zuul derives it: the key, or for the shorthand the path without its slash and stars. */
  id: string;
  /** An Ant pattern with a leading slash, without the global prefix. */
  path: string;
  // Exactly one of the next four is set. The text of a location decides which, as in Zuul.
  serviceId?: string;
  /** `http://…`, `https://…` or `forward:/…`. */
  url?: string;
  split?: { serviceId: string; weight: number }[];
  /** The key of the feature that answers in an origin's place. */
  answeredBy?: string;
  /** No key, but where that feature finds its answers: a name for the whole, and a decoded path within it. */
  location?: { target: string; path: string };
  stripPrefix: boolean;
  /** Replaces the global list; empty strips nothing. */
  sensitiveHeaders?: string[];
  /** Overrides the service's. */
  protocol?: ServiceSettings['protocol'];
  /** Overrides the service's. */
  retryable?: boolean;
  /** Overrides the service's. */
  timeout?: number;
  /** Overrides the service's. */
  stallTimeout?: number;
  /** Overrides the service's. */
  fallback?: Fallback;
  addHostHeader?: boolean;
  rewriteLocation?: boolean;
  /** Overrides `routing.shareGuards` for the requests that take this route. */
  shareGuards?: boolean;
  /** All must hold. Hosts are lower-case, methods upper-case. Hosts and values may use `*`. */
  match?: {
    host?: string[];
    method?: string[];
    headers?: Record<string, string>;
    query?: Record<string, string>;
    all?: Condition[];
  };
  /** `from` is a valid JavaScript regex source, applied to the stripped path. */
  rewrite?: { from: string; to: string } | (PathStep[] & { from?: undefined; to?: undefined });
  /** No key, but the route with `forServices` that an automatic route was made from. */
  model?: RouteConfig;
  requestHeaders?: HeaderEdits;
  responseHeaders?: HeaderEdits;
  /** Merged over the top-level `plugins`. */
  plugins?: Record<string, unknown>;
  metadata?: Record<string, unknown>;
  /** No key, but what its features say of it. Absent if they say nothing. */
  guards?: Guard[];
}

/** One feature's protection of a route. */
export interface Guard {
  /** What it checks: that the caller is known, what they may do, where they are, or how much they call. */
  checks: 'identity' | 'rights' | 'network' | 'usage' | 'nothing';
  /** Whether the route's own keys say so. With `nothing`, the route is open on purpose. */
  isOwn: boolean;
}

export interface HeaderEdits {
  set: Record<string, string>;
  remove: string[];
}

export interface ServiceConfig extends ServiceSettings {
  /** `file` is the absolute path of a user's rule. */
  balancer: BalancerSettings & { file?: string; stickyBy?: string };
  /** When set, its instances come from DNS alone. */
  dns?: DnsName;
  fallback?: Fallback;
}

export type Fallback = FixedAnswer | { serviceId: string };

export interface FixedAnswer {
  status: number;
  headers: Record<string, string>;
  body: unknown;
}

export interface FiltersConfig {
  /** Names, from `filters.disabled` or `zuul.<Name>.<type>.disable`. `type` is set by the latter. */
  disabled: { name: string; type?: 'pre' | 'route' | 'post' | 'error' }[];
  /** npm packages that hold a plugin or a filter. */
  packages: string[];
  /** How long one run of a user's filter may take. Default 30 s. */
  timeout: number;
}

export interface ActuatorConfig {
  /** Read it with `actuatorPortOf`. */
  port?: number | 'same';
  address?: string;
  /** Default `/actuator`; empty when the endpoints sit at the root. */
  basePath: string;
  /** Lower-case endpoint ids that need no token; may hold `*`. Default health, info. */
  include: string[];
  /** Those that anyone may read but not change; may hold `*`. */
  read: string[];
  exclude: string[];
  /** Whether `health` shows its components without a token. */
  healthDetails: boolean;
  /** Other gateways' Hystrix streams. */
  turbine: string[];
}
