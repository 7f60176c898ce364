import { z } from 'zod';

/** The largest number that both databases keep in an integer column. */
const MAX_INTEGER = 2 ** 31 - 1;

/** In a query or a path, where it comes as text. */
export const releaseNumber = z.coerce.number<string>().int().min(1).max(MAX_INTEGER);

export const pageSize = z.coerce.number<string>().int().min(1).max(1000).default(100);
