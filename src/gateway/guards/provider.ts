import type { Logger } from '../../runtime/log.ts';
import type { FilterProvider } from '../provider.ts';

export function guardProvider(_log: Logger): FilterProvider {
  return { name: 'auth', prepare: () => Promise.resolve({ filters: [] }) };
}
