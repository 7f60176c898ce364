import { z } from 'zod';
import type { Fallback } from '../model.ts';
import { headers, serviceId } from './http-values.ts';
import { integer } from './values.ts';

export const fallback = z
  .object({
    status: integer(200, 599, 'a status').optional().describe('Default 200.'),
    headers: headers.optional().describe('Headers of the answer.'),
    body: z.unknown().optional().describe('Text, or anything else as JSON.'),
    serviceId: serviceId
      .optional()
      .describe(
        'Another service to call, in place of a fixed answer. It gets no POST that the first may have received, and no streamed body over retry.maxBodySize. Its own fallback is not used. If it cannot replace an answer with one of breaker.statuses, the client gets that answer.',
      ),
  })
  .refine(({ serviceId, ...answer }) => !serviceId === Object.keys(answer).length > 0, {
    message: 'expected either a serviceId, or a fixed answer with a status or a body',
  })
  .transform(({ serviceId, status = 200, headers = {}, body }): Fallback =>
    serviceId ? { serviceId } : { status, headers, body },
  );
