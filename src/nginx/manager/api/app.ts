import Koa, { type Context, type Middleware } from 'koa';
import Router from 'koa-router';
import { z } from 'zod';
import type { Admin, AdminTokens } from '../../../auth/admin-tokens.ts';
import { requireAdmin } from '../../../auth/require-admin.ts';
import { readJson } from '../../../runtime/body.ts';
import { HttpError } from '../../../runtime/http-error.ts';
import type { Logger } from '../../../runtime/log.ts';
import type { AuditLog } from '../audit/audit-log.ts';
import { auditCalls } from './audit-calls.ts';
import { answerErrors, InputError } from './errors.ts';
import { describeApi } from './openapi.ts';
import type { Operation } from './operation.ts';

const MAX_BODY_SIZE = 2 ** 20;
const MAX_BODY_DEPTH = 32;
const MAX_FIELD_ERRORS = 20;

export interface AppOptions {
  operations: Operation[];
  adminTokens: AdminTokens;
  audit: AuditLog;
  log: Logger;
}

export function createApp({ operations, adminTokens, audit, log }: AppOptions): Koa {
  const router = new Router({ sensitive: true });
  // It tells nothing about this installation, and tools fetch it before they have a token.
  router.get('/openapi.json', (ctx) => void (ctx.body = describeApi(operations)));
  for (const entry of operations) {
    const audited = entry.role === 'admin' ? [auditCalls(entry, { adminTokens, audit, log })] : [];
    router.register(
      entry.path,
      [entry.method],
      [...audited, requireAdmin(adminTokens, entry.role), run(entry)],
    );
  }

  const app = new Koa();
  app.silent = true;
  app
    .use(answerErrors(log))
    .use(keepPrivate)
    .use(router.routes())
    .use((ctx) => refuseUnknown(ctx, router));
  return app;
}

/** Answers hold users' files, which no cache may keep and no browser may take for a page. */
const keepPrivate: Middleware = (ctx, next) => {
  ctx.set({ 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' });
  return next();
};

function refuseUnknown(ctx: Context, router: Router): never {
  const allowed = router
    .match(ctx.path, ctx.method)
    .path.flatMap((layer) => layer.methods)
    .join(', ');
  if (allowed) throw new HttpError(405, `This path takes ${allowed}`, { Allow: allowed });
  throw new HttpError(404, 'The nginx manager has no such path. Its openapi.json lists them');
}

function run(entry: Operation): Router.IMiddleware<{ admin: Admin; note?: string }> {
  return async (ctx) => {
    if (ctx.url.includes('%00')) throw new HttpError(400, 'The URL holds a NUL character');
    const result = await entry.handle({
      params: ctx.params,
      query: entry.query && parse(entry.query, { ...ctx.query }),
      body: entry.body && parse(entry.body, await bodyOf(ctx, entry)),
      admin: ctx.state.admin,
      ifMatch: ctx.get('if-match') || undefined,
      note: (detail) => (ctx.state.note = detail),
      ctx,
    });
    ctx.status = entry.status ?? 200;
    if (result !== undefined) ctx.body = result;
  };
}

/** No body counts as an empty object, so that `curl -X POST` is enough where every field is optional. */
function bodyOf(ctx: Context, { maxBodySize = MAX_BODY_SIZE }: Operation): unknown {
  if (!ctx.request.length && !ctx.get('transfer-encoding')) return {};
  return readJson(ctx, { maxSize: maxBodySize, maxDepth: MAX_BODY_DEPTH }).catch((error: Error) => {
    // JSON's own error quotes the body, which may be a key.
    error.message = error.message.replace(/^(The body is not valid JSON): .*".*/s, '$1');
    throw error;
  });
}

function parse(schema: z.ZodType, input: unknown): unknown {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const issues = result.error.issues.slice(0, MAX_FIELD_ERRORS);
  throw new InputError(issues.map(({ path, message }) => ({ field: z.core.toDotPath(path), message })));
}
