// `gatewright/client`. Importing it loads no dependency; the service client loads its own at the first call.

export { ConfigClient, type ConfigClientOptions } from './config/remote/config-client.ts';
export type { FeedState } from './config/remote/feed.ts';
export { ConfigServerError } from './config/remote/servers.ts';
export type { ConfigValue, Settings } from './config/remote/settings.ts';
export { EurekaClient, type EurekaClientOptions, type FetchState } from './discovery/client/eureka-client.ts';
export type { OwnStatus, Registration, RegistrationOptions } from './discovery/client/registration.ts';
export { RegistryError } from './discovery/client/servers.ts';
export type { Instance, InstanceSource, InstanceStatus } from './discovery/instance.ts';
export { composeSources, type FixedEntry, fixedSource, waitForServices } from './discovery/sources.ts';
export type { Logger } from './runtime/log.ts';
export { type Endpoint, endpoint, type Methods } from './upstream/client/endpoint.ts';
export { ServiceClient } from './upstream/client/service-client.ts';
export { ServiceError } from './upstream/client/service-error.ts';
export type * from './upstream/client/types.ts';
export { type FailureKind, UpstreamFailure } from './upstream/failure.ts';
export type { SettingsOverrides } from './upstream/settings.ts';
