import type { AdminTokens } from '../../auth/admin-tokens.ts';
import { adminOf } from '../../auth/require-admin.ts';
import type { Endpoint } from './actuator.ts';

export interface ComponentHealth {
  /** `DEGRADED` needs attention, but the gateway still serves and so stays `UP`. */
  status: 'UP' | 'DEGRADED' | 'DOWN';
  details?: Record<string, unknown>;
}

/** By component name. A check reports what is known and does no I/O; it returns nothing when switched off. */
export type HealthChecks = Map<string, () => ComponentHealth | undefined>;

/** Anyone learns the status and which components are unwell. Details need an admin token. */
export function healthEndpoint(checks: HealthChecks, tokens: AdminTokens): Endpoint {
  return {
    id: 'health',
    handle(ctx) {
      const all = [...checks].flatMap(([name, check]) => {
        const health = check();
        return health ? [[name, health] as const] : [];
      });
      const down = all.some(([, { status }]) => status === 'DOWN');
      const unwell = all.filter(([, { status }]) => status !== 'UP');
      const shown = adminOf(ctx, tokens)
        ? all
        : unwell.map(([name, { status }]) => [name, { status }] as const);
      ctx.status = down ? 503 : 200;
      return {
        status: down ? 'DOWN' : 'UP',
        ...(shown.length > 0 && { components: Object.fromEntries(shown) }),
      };
    },
  };
}
