import type { z } from 'zod';

/** Top-level keys. */
export function limitSections(_folder: string) {
  return {};
}

/** Keys of a route. */
export const routeLimitFields = {};

export type LimitConfig = Omit<z.output<z.ZodObject<ReturnType<typeof limitSections>>>, string>;
export type RouteLimitConfig = Omit<z.output<z.ZodObject<typeof routeLimitFields>>, string>;
