import { z } from 'zod';
import type { Config, ServiceConfig } from '../model.ts';
import { mapOf, origin, serviceId } from './http-values.ts';
import { duration, filePath, flag, list } from './values.ts';

/** These are not in the schema, where they would hide what a service leaves to `serviceDefaults`. */
export const SERVICE_DEFAULTS: ServiceConfig = {
  timeout: 30_000,
  connectTimeout: 2000,
  retryable: false,
  tls: { verify: true },
};

function service(folder: string) {
  const tls = z.object({
    verify: flag.optional().describe("Check the origin's certificate. Default true."),
    ca: filePath(folder).optional().describe('A PEM file with the authorities to trust.'),
  });
  return z.object({
    instances: list(origin).optional().describe('Fixed addresses. With them, the registry is not asked.'),
    timeout: duration.optional().describe("Time to the response's headers, for each attempt. Default 30s."),
    connectTimeout: duration.optional().describe('Time to open a connection. Default 2s.'),
    retryable: flag.optional().describe('Whether a failed request may be tried again. Default false.'),
    tls: tls.optional().describe('For https origins.'),
  });
}

export function serviceSections(folder: string) {
  const settings = service(folder);
  return {
    services: mapOf(serviceId, settings).prefault({}).describe('Settings for single services, by id.'),
    serviceDefaults: settings.prefault({}).describe('Settings for every service.'),
    urlDefaults: settings
      .omit({ instances: true })
      .prefault({})
      .describe('Settings for url routes, where they differ from serviceDefaults.'),
  };
}

type Overrides = z.output<ReturnType<typeof service>>;

/** Fills in what each service, and url routes, leave to the defaults. */
export function completeServices(given: {
  services: Record<string, Overrides>;
  serviceDefaults: Overrides;
  urlDefaults: Overrides;
}): Pick<Config, 'services' | 'serviceDefaults' | 'urlDefaults'> {
  const serviceDefaults = inherit(SERVICE_DEFAULTS, given.serviceDefaults);
  const urlDefaults = inherit(serviceDefaults, given.urlDefaults);
  delete urlDefaults.instances;
  const services = Object.entries(given.services).map(
    ([id, own]) => [id, inherit(serviceDefaults, own)] as const,
  );
  return { serviceDefaults, urlDefaults, services: new Map(services) };
}

function inherit(base: ServiceConfig, own: Overrides): ServiceConfig {
  return { ...base, ...own, tls: { ...base.tls, ...own.tls } };
}
