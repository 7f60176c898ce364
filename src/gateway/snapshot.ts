import type { Config } from '../config/model.ts';
import type { FilterChain } from './chain.ts';
import type { RouteTable } from './routing/route-table.ts';

/** Everything that comes from the configuration and `filters/`. A reload builds a whole new one, then swaps. */
export interface Snapshot {
  readonly config: Config;
  readonly table: RouteTable;
  readonly chain: FilterChain;
}
