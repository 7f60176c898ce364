import { z } from 'zod';

export function nginx(_folder: string) {
  return z.object({}).optional().describe('The nginx cluster manager.');
}

export type NginxConfig = z.output<ReturnType<typeof nginx>>;
