/** The `registry:` section of the configuration. Times are in milliseconds. */
export interface RegistrySettings {
  port: number;
  address: string;
  username?: string;
  password?: string;
  allowAnonymous?: boolean;
  allowedHosts?: string[];
  tls?: { cert: string; key: string; passphrase?: string };
  /** A PEM file with the authorities to trust when calling peers and regions. */
  ca?: string;
  warmUp?: number;
  delta?: { enabled?: boolean; retention?: number };
  selfPreservation?: SelfPreservationSettings;
  peers?: string[];
  replication?: ReplicationSettings;
  remote?: RemoteSettings;
}

export interface SelfPreservationSettings {
  enabled?: boolean;
  threshold?: number;
  maxDuration?: number;
}

export interface ReplicationSettings {
  timeout?: number;
  queueSize?: number;
  maxAge?: number;
}

export interface RemoteSettings {
  /** Service URLs by the region's name. */
  regions?: Record<string, string>;
  /** App names by the region's name, or `global`. */
  whitelist?: Record<string, string[]>;
  interval?: number;
  fallback?: boolean;
}
