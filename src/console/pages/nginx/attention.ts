import type { Attention } from '../../lib/attention.ts';

export function useNginxAttention(): Attention[] {
  return [];
}
