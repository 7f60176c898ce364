// Reads what a registry lists. Unlike ../decode.ts, which guards the registry's door, this takes only
// what a caller needs and forgives the rest: one odd instance must not hide all the others.

import { parseQuietly } from '../../runtime/json.ts';
import { serviceIdOf, STATUSES } from '../instance-info.ts';
import type { Instance, InstanceStatus } from '../instance.ts';
import { hostOf, originOf } from '../origin.ts';

export interface Entry {
  serviceId: string;
  id: string;
  status: InstanceStatus;
  /** In milliseconds. */
  renewalInterval: number;
  /** Absent when it has no address that can be called. It still counts in the hash code. */
  instance?: Instance;
  /** Only in a delta. */
  isDeleted?: boolean;
}

export interface Listing {
  hashCode: string;
  entries: Entry[];
}

type Fields = Record<string, unknown>;

/** Reads a full answer or a delta. */
export function readListing(text: string): Listing {
  const { applications } = fieldsOf(parseQuietly(text));
  if (typeof applications !== 'object' || applications === null)
    throw new Error("the answer is not Eureka's list of applications");
  const { application, apps__hashcode } = fieldsOf(applications);
  const entries = listOf(application).flatMap(({ name, instance }) =>
    listOf(instance).map((fields) => readEntry(serviceIdOf(textOf(name)), fields)),
  );
  return { hashCode: textOf(apps__hashcode), entries };
}

function readEntry(serviceId: string, fields: Fields): Entry {
  const metadata = textsOf(fields.metadata);
  const cloud = textsOf(fieldsOf(fields.dataCenterInfo).metadata);
  const address = {
    hostName: textOf(fields.hostName),
    ipAddr: textOf(fields.ipAddr),
    port: portOf(fields.port),
    securePort: portOf(fields.securePort),
  };
  const id = textOf(fields.instanceId) || cloud['instance-id'] || address.hostName;
  const status = STATUSES.find((known) => known === fields.status) ?? 'UNKNOWN';
  const { number } = address.securePort.enabled ? address.securePort : address.port;
  const isCallable = Number.isInteger(number) && number > 0 && number <= 65_535 && hostOf(address);
  const zone = cloud['availability-zone'] ?? metadata.zone;
  return {
    serviceId,
    id,
    status,
    renewalInterval: (Number(textOf(fieldsOf(fields.leaseInfo).renewalIntervalInSecs)) || 30) * 1000,
    instance: isCallable ? { id, serviceId, origin: originOf(address), status, zone, metadata } : undefined,
    isDeleted: fields.actionType === 'DELETED',
  };
}

function portOf(value: unknown): { number: number; enabled: boolean } {
  const fields = fieldsOf(value);
  return { number: Number(textOf(fields.$)), enabled: textOf(fields['@enabled']) === 'true' };
}

function fieldsOf(value: unknown): Fields {
  return typeof value === 'object' && value !== null ? (value as Fields) : {};
}

/** Old servers write a list of one as a lone object. */
function listOf(value: unknown): Fields[] {
  return value ? [value].flat().map(fieldsOf) : [];
}

function textOf(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  return typeof value === 'string' ? value : '';
}

function textsOf(value: unknown): Record<string, string> {
  const entries = Object.entries(fieldsOf(value)).filter(([key]) => key !== '@class');
  return Object.fromEntries(entries.map(([key, item]) => [key, textOf(item)]));
}
