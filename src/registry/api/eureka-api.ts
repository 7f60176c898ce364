import type { Context, Next } from 'koa';
import Router from 'koa-router';
import { decodeInstanceDocument } from '../../discovery/decode.ts';
import { serviceIdOf, STATUSES } from '../../discovery/instance-info.ts';
import type { InstanceStatus } from '../../discovery/instance.ts';
import type { Lease } from '../leases/lease.ts';
import type { Parts } from '../parts.ts';
import { applyBatch, MAX_BATCH_SIZE } from '../peers/batch.ts';
import { MAX_RECORD_SIZE, type Writes } from '../writes.ts';
import { answerApplication, answerEmpty, answerInstance, answerListing } from './answers.ts';
import { REPLICATION_HEADER } from './quick-heartbeat.ts';
import { readBatchDocument, readDocument } from './request-body.ts';
import { showOverrides, showStatus } from './server-info.ts';
import { lookUp } from './spellings.ts';

/** `captures` holds the path's parameters as they were sent, undecoded. */
type ApiContext = Context & { captures: (string | undefined)[] };
type Operation = (ctx: ApiContext, parts: Parts, next: Next) => unknown;
type LeaseOperation = (ctx: Context, lease: Lease, writes: Writes) => void;

/** Eureka's REST API, under `/eureka/` as Spring serves it and `/eureka/v2/` as Netflix does. */
export function eurekaApi(parts: Parts): Router {
  const router = new Router({ sensitive: true });
  const route = (method: 'get' | 'post' | 'put' | 'delete', path: string, operation: Operation) =>
    router[method](`/eureka{/v2}{/}${path}`, (ctx, next) =>
      operation(ctx as Context as ApiContext, parts, next),
    );

  route('get', '/apps', whenWarm(listApplications));
  route('get', '/apps/delta', whenWarm(listChanges));
  route('get', '/apps/:app', whenWarm(showApplication));
  route('post', '/apps/:app', register);
  route('get', '/apps/:app/*id', showInstance);
  // An id may itself end in /status, so each of these leaves what it does not know to the next.
  route('put', '/apps/:app/*id/status', onLease(setOverride));
  route('put', '/apps/:app/*id/metadata', onLease(mergeMetadata));
  route('put', '/apps/:app/*id', onLease(renew));
  route('delete', '/apps/:app/*id/status', onLease(removeOverride));
  route('delete', '/apps/:app/*id', onLease(cancel));
  route('get', '/instances/*id', findInstance);
  route('get', '/vips/*address', whenWarm(listVip('vipAddress')));
  route('get', '/svips/*address', whenWarm(listVip('secureVipAddress')));
  route('post', '/peerreplication/batch', replicate);
  route('put', '/asg/:name/status', (ctx) =>
    ctx.throw(400, 'The registry does not follow AWS scaling groups'),
  );
  route('get', '/status', showStatus);
  route('get', '/serverinfo/statusoverrides', showOverrides);
  return router;
}

/** 403 is Eureka's "not yet": clients keep their caches, and try another server. */
function whenWarm(operation: Operation): Operation {
  return (ctx, parts, next) => (parts.warmUp.isOver ? operation(ctx, parts, next) : answerEmpty(ctx, 403));
}

function listApplications(ctx: ApiContext, { reads }: Parts): void {
  const listing = reads.everything(regionsOf(ctx));
  return listing ? answerListing(ctx, listing) : answerEmpty(ctx, 403);
}

function listChanges(ctx: ApiContext, { reads, settings }: Parts): void {
  const listing = settings.delta?.enabled !== false && reads.delta(regionsOf(ctx));
  return listing ? answerListing(ctx, listing) : answerEmpty(ctx, 403);
}

function listVip(field: 'vipAddress' | 'secureVipAddress'): Operation {
  return (ctx, { reads }) => {
    const found = lookUp(lastCapture(ctx), (address) => {
      const listing = reads.vip(field, address);
      return listing.applications.length > 0 ? listing : undefined;
    });
    answerListing(ctx, found ?? { version: -1, hashCode: '', applications: [] });
  };
}

function showApplication(ctx: ApiContext, { reads }: Parts): void {
  const application = lookUp(lastCapture(ctx), (app) => reads.application(app));
  answerApplication(ctx, application);
}

function showInstance(ctx: ApiContext, { reads }: Parts): void {
  const info = lookUpInstance(ctx, (app, id) => reads.instance(app, id));
  answerInstance(ctx, info);
}

function findInstance(ctx: ApiContext, { reads }: Parts): void {
  const info = lookUp(lastCapture(ctx), (id) => reads.find(id));
  answerInstance(ctx, info);
}

async function register(ctx: ApiContext, parts: Parts): Promise<void> {
  const app = lastCapture(ctx);
  const info = decodeInstanceDocument(await readDocument(ctx, MAX_RECORD_SIZE));
  if (!lookUp(app, (name) => serviceIdOf(name) === serviceIdOf(info.app) || undefined)) {
    ctx.throw(400, `instance.app is ${info.app}, but the path names ${app}`);
  }
  writesFor(ctx, parts).register(info);
  ctx.status = 204;
}

async function replicate(ctx: ApiContext, parts: Parts): Promise<void> {
  ctx.body = await applyBatch(await readBatchDocument(ctx, MAX_BATCH_SIZE), parts);
}

function onLease(operation: LeaseOperation): Operation {
  return (ctx, parts, next) => {
    const lease = lookUpInstance(ctx, (app, id) => parts.registry.lease(app, id));
    answerEmpty(ctx, lease ? 200 : 404);
    return lease ? operation(ctx, lease, writesFor(ctx, parts)) : next();
  };
}

function renew(ctx: Context, lease: Lease, writes: Writes): void {
  const status = writes.renew(lease, dirtyTimestampOf(ctx));
  if (status === 409) answerInstance(ctx, lease.info, status);
  else ctx.status = status;
}

function cancel(_ctx: Context, lease: Lease, writes: Writes): void {
  writes.cancel(lease);
}

function setOverride(ctx: Context, lease: Lease, writes: Writes): void {
  writes.setOverride(lease, statusOf(ctx), dirtyTimestampOf(ctx));
}

function removeOverride(ctx: Context, lease: Lease, writes: Writes): void {
  writes.removeOverride(lease, ctx.query.value ? statusOf(ctx) : undefined, dirtyTimestampOf(ctx));
}

function mergeMetadata(ctx: Context, lease: Lease, writes: Writes): void {
  const query = new URLSearchParams(ctx.querystring);
  writes.mergeMetadata(
    lease,
    Object.fromEntries(Array.from(query.keys(), (key) => [key, query.get(key) ?? ''])),
  );
}

function lastCapture(ctx: ApiContext): string {
  return ctx.captures.findLast(Boolean) ?? '';
}

function lookUpInstance<T>(ctx: ApiContext, find: (app: string, id: string) => T | undefined): T | undefined {
  // Optional parts of the prefix leave empty captures.
  const [rawApp = '', rawId = ''] = ctx.captures.filter(Boolean);
  return lookUp(rawApp, (app) => lookUp(rawId, (id) => find(app, id)));
}

function writesFor(ctx: Context, { clientWrites, peerWrites }: Parts): Writes {
  return ctx.get(REPLICATION_HEADER) === 'true' ? peerWrites : clientWrites;
}

function statusOf(ctx: Context): InstanceStatus {
  const status = STATUSES.find((name) => name === ctx.query.value);
  return status ?? ctx.throw(400, `value must be one of ${STATUSES.join(', ')}`);
}

function dirtyTimestampOf(ctx: Context): number | undefined {
  const text = new URLSearchParams(ctx.querystring).get('lastDirtyTimestamp');
  if (!text) return undefined;
  return Number.isSafeInteger(Number(text))
    ? Number(text)
    : ctx.throw(400, 'lastDirtyTimestamp must be a whole number');
}

function regionsOf(ctx: Context): string[] | undefined {
  const text = String(ctx.query.regions ?? '');
  return text ? text.toLowerCase().split(',') : undefined;
}
