import { z } from 'zod';

export function discovery(_folder: string) {
  return z.object({}).prefault({}).describe('A Eureka server to use.');
}

export type DiscoveryConfig = z.output<ReturnType<typeof discovery>>;
