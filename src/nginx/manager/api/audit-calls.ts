import type Router from 'koa-router';
import type { AdminTokens } from '../../../auth/admin-tokens.ts';
import { adminOf } from '../../../auth/require-admin.ts';
import type { Logger } from '../../../runtime/log.ts';
import type { AuditLog } from '../audit/audit-log.ts';
import { refusalOf } from './errors.ts';
import type { Operation } from './operation.ts';

/**
 * Records who called an operation and how it ended, before the answer leaves. Calls without a valid
 * token are left out, or anyone could fill the disk.
 */
export function auditCalls(
  { summary }: Operation,
  { adminTokens, audit, log }: { adminTokens: AdminTokens; audit: AuditLog; log: Logger },
): Router.IMiddleware<{ note?: string; group?: string }> {
  return async (ctx, next) => {
    const admin = adminOf(ctx, adminTokens);
    if (!admin) return void (await next());

    const record = async (status: number) => {
      const group = ctx.params.group ?? ctx.state.group;
      const event = {
        actor: admin.name,
        action: summary,
        group,
        target: `${ctx.method} ${ctx.path}`,
        status,
      };
      // The change has been made, and its caller must not be told otherwise.
      await audit.record({ ...event, detail: ctx.state.note }).catch((error: unknown) => {
        log.error({ ...event, err: error }, 'Could not write to the audit log');
      });
    };
    try {
      await next();
    } catch (error) {
      await record(refusalOf(error)?.status ?? 500);
      throw error;
    }
    await record(ctx.status);
  };
}
