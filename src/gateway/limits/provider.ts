import type { Logger } from '../../runtime/log.ts';
import type { FilterProvider } from '../provider.ts';

export function limitProvider(_log: Logger): FilterProvider {
  return { name: 'rateLimits', prepare: () => Promise.resolve({ filters: [] }) };
}
