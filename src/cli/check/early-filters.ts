import type { ChainEntry } from '../../gateway/request/chain.ts';

/** Spring Security ran before every ZuulFilter, so a ported filter that keeps its order loses the user. */
export function earlyFilterNotes(entries: readonly ChainEntry[]): string[] {
  const pre = entries.filter(({ type, disabled }) => type === 'pre' && !disabled);
  const auth = pre.find(({ name, builtIn }) => builtIn && name === 'AuthFilter');
  if (!auth) return [];
  return pre
    .filter(({ builtIn, order }) => !builtIn && order <= auth.order)
    .map(
      ({ name, order }) =>
        `the filter ${name} (order ${order}) runs before auth, so it has no ctx.user and can answer anyone. From order 6, it runs after auth`,
    );
}
