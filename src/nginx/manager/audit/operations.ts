import { z } from 'zod';
import { auditAnswer } from '../api/answers.ts';
import { pageSize } from '../api/inputs.ts';
import { type Operation, operation } from '../api/operation.ts';
import type { Parts } from '../api/parts.ts';

export function auditOperations({ store }: Parts): Operation[] {
  return [
    operation({
      method: 'GET',
      path: '/audit',
      role: 'viewer',
      summary: 'Read the audit log',
      answer: auditAnswer.array(),
      query: z.object({
        limit: pageSize,
        group: z.string().optional(),
        before: z.string().optional().describe("The id of the previous page's last entry."),
      }),
      handle: ({ query }) => store.audit.list(query),
    }),
  ];
}
