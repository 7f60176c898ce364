import type { z } from 'zod';

/** Top-level keys. */
export function guardSections(_folder: string) {
  return {};
}

/** Keys of a route. */
export const routeGuardFields = {};

export type GuardConfig = Omit<z.output<z.ZodObject<ReturnType<typeof guardSections>>>, string>;
export type RouteGuardConfig = Omit<z.output<z.ZodObject<typeof routeGuardFields>>, string>;
