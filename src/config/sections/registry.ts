import { z } from 'zod';
import { address } from './http-values.ts';
import { flag, port } from './values.ts';

export const registry = (_folder: string) =>
  z
    .object({
      enabled: flag.prefault(true).describe('Off by default in a file that names another registry.'),
      port: port.prefault(8761).describe('0 takes a free port.'),
      address: address.prefault('127.0.0.1').describe('The address to listen on.'),
    })
    .prefault({})
    .describe("The built-in registry, which speaks Eureka's protocol.");

export type RegistryConfig = z.output<ReturnType<typeof registry>>;
