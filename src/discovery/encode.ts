// Writes Eureka's JSON. Which values are strings and which are numbers is part of the protocol, and one
// field too many makes Spring's client refuse the whole answer. Undefined fields are left out.

import { type DataCenterInfo, type InstanceInfo, type PortInfo } from './instance-info.ts';

const EMPTY_MAP = { '@class': 'java.util.Collections$EmptyMap' };
const AMAZON_CLASS = 'com.netflix.appinfo.AmazonInfo';
const DEFAULT_CLASS = 'com.netflix.appinfo.InstanceInfo$DefaultDataCenterInfo';

export function encodeInstance(info: InstanceInfo): object {
  return {
    instanceId: info.instanceId,
    hostName: info.hostName,
    app: info.app,
    ipAddr: info.ipAddr,
    sid: info.sid,
    status: info.status,
    overriddenStatus: info.overriddenStatus,
    port: encodePort(info.port),
    securePort: encodePort(info.securePort),
    countryId: info.countryId,
    dataCenterInfo: encodeDataCenter(info.dataCenterInfo),
    leaseInfo: info.leaseInfo,
    metadata: Object.keys(info.metadata).length > 0 ? info.metadata : EMPTY_MAP,
    appGroupName: info.appGroupName,
    homePageUrl: info.homePageUrl,
    statusPageUrl: info.statusPageUrl,
    healthCheckUrl: info.healthCheckUrl,
    secureHealthCheckUrl: info.secureHealthCheckUrl,
    vipAddress: info.vipAddress,
    secureVipAddress: info.secureVipAddress,
    isCoordinatingDiscoveryServer: String(info.isCoordinatingDiscoveryServer),
    lastUpdatedTimestamp: String(info.lastUpdatedTimestamp),
    lastDirtyTimestamp: String(info.lastDirtyTimestamp),
    actionType: info.actionType,
    asgName: info.asgName,
  };
}

function encodePort({ number, enabled }: PortInfo): object {
  return { $: number, '@enabled': String(enabled) };
}

function encodeDataCenter({ name, metadata }: DataCenterInfo): object {
  return { '@class': name === 'Amazon' ? AMAZON_CLASS : DEFAULT_CLASS, name, metadata };
}
