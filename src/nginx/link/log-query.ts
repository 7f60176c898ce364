import { z } from 'zod';
import { ERROR_LEVELS, type LogQuery, MAX_LOG_LINES } from './api.ts';

/** Checks the query of the manager's API, and the body that the manager then sends to the agent. */
export const logQuery = z.object({
  kind: z.enum(['access', 'error']).default('access'),
  lines: z.coerce.number().int().min(1).max(MAX_LOG_LINES).optional(),
  file: z.string().max(4096).optional(),
  contains: z.string().max(1000).optional(),
  status: z
    .string()
    .regex(/^[1-5](\d\d|\dx|xx)$/, 'expected a status such as 404 or 5xx')
    .optional(),
  level: z.enum(ERROR_LEVELS).optional().describe('This level and worse.'),
  cursor: z.string().optional().describe('From the last answer: gives the lines written since.'),
}) satisfies z.ZodType<LogQuery>;
