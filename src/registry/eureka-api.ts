import type { Context } from 'koa';
import Router from 'koa-router';
import { decodeInstanceDocument, WireError } from '../discovery/decode.ts';
import { encodeApplication, encodeApplications, encodeInstance } from '../discovery/encode.ts';
import { type InstanceInfo, serviceIdOf } from '../discovery/instance-info.ts';
import { readJson } from '../runtime/body.ts';
import type { Registry } from './registry.ts';

const REGISTRATION_LIMITS = { maxSize: 64 * 1024, maxDepth: 16 };

type ApiContext = Context & { params: Record<string, string> };
type Operation = (ctx: ApiContext, registry: Registry) => void | Promise<void>;

/** Eureka's REST API, under `/eureka/` as Spring serves it and `/eureka/v2/` as Netflix does. */
export function eurekaApi(registry: Registry): Router {
  const router = new Router({ sensitive: true });
  const route = (method: 'get' | 'post' | 'put' | 'delete', path: string, operation: Operation) =>
    router[method](`/eureka{/v2}${path}`, (ctx) => operation(ctx, registry));

  route('get', '/apps', listApplications);
  route('get', '/apps/delta', refuseDelta);
  route('get', '/apps/:app', showApplication);
  route('post', '/apps/:app', register);
  route('get', '/apps/:app/:id', showInstance);
  route('put', '/apps/:app/:id', renew);
  route('delete', '/apps/:app/:id', cancel);
  route('get', '/instances/:id', showInstance);
  return router;
}

async function register(ctx: ApiContext, registry: Registry): Promise<void> {
  const { app = '' } = ctx.params;
  const info = await readInstance(ctx);
  if (serviceIdOf(info.app) !== serviceIdOf(app)) {
    ctx.throw(400, `instance.app is ${info.app}, but the path names ${app}`);
  }
  if (!registry.register(info)) {
    ctx.throw(503, `The registry is full: it holds ${registry.capacity} instances`, { expose: true });
  }
  ctx.status = 204;
}

function renew(ctx: ApiContext, registry: Registry): void {
  const { app = '', id = '' } = ctx.params;
  const lastDirtyTimestamp = Number(ctx.query.lastDirtyTimestamp ?? 0);
  if (!Number.isInteger(lastDirtyTimestamp)) ctx.throw(400, 'lastDirtyTimestamp must be a whole number');
  answerEmpty(ctx, registry.renew(app, id, lastDirtyTimestamp) ? 200 : 404);
}

function cancel(ctx: ApiContext, registry: Registry): void {
  const { app = '', id = '' } = ctx.params;
  answerEmpty(ctx, registry.cancel(app, id) ? 200 : 404);
}

function listApplications(ctx: ApiContext, registry: Registry): void {
  answer(ctx, { applications: encodeApplications(registry.applications()) });
}

/** This is how Eureka says that deltas are off, and clients then fetch everything. */
function refuseDelta(ctx: ApiContext): void {
  answerEmpty(ctx, 403);
}

function showApplication(ctx: ApiContext, registry: Registry): void {
  const application = registry.application(ctx.params.app ?? '');
  answer(ctx, application && { application: encodeApplication(application) });
}

function showInstance(ctx: ApiContext, registry: Registry): void {
  const { app, id = '' } = ctx.params;
  const info = app === undefined ? registry.findInstanceInfo(id) : registry.instanceInfo(app, id);
  answer(ctx, info && { instance: encodeInstance(info) });
}

async function readInstance(ctx: Context): Promise<InstanceInfo> {
  const document = await readJson(ctx, REGISTRATION_LIMITS);
  try {
    return decodeInstanceDocument(document);
  } catch (error) {
    if (error instanceof WireError) ctx.throw(400, error.message);
    throw error;
  }
}

function answer(ctx: Context, document: object | undefined): void {
  if (!document) return answerEmpty(ctx, 404);
  if (!ctx.get('accept').includes('json') && !ctx.accepts('json')) {
    ctx.throw(406, 'The registry answers in application/json only');
  }
  ctx.body = document;
}

/** Java clients parse any body as an instance, and never register again if that fails. */
function answerEmpty(ctx: Context, status: number): void {
  ctx.body = null;
  ctx.status = status;
}
