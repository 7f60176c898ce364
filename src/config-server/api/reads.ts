import { createHash } from 'node:crypto';
import type { Context } from 'koa';
import type Router from 'koa-router';
import { LRUCache } from 'lru-cache';
import { parseFlag } from '../../config/property.ts';
import type { EncryptConfig } from '../../config/sections/config-server.ts';
import type { Environments, Selection } from '../environments.ts';
import { parseFilePath, parseQuery, type Query } from '../query.ts';
import { remember } from '../remember.ts';
import type { Format } from '../renderings.ts';
import { BINARY, environmentAnswer, fileAnswer, renderingAnswer, V2_JSON, type Answer } from './answers.ts';

type Tagged = Answer & { etag: string };
type Maker<Options> = (environments: Environments, selection: Selection, options: Options) => Promise<Answer>;
type Params = Record<string, string | undefined>;

const RENDERING = /^(.+)-([^-]+)\.(yml|yaml|json|properties)$/s;
const CACHE_SIZE = 16 * 1024 * 1024;

export function addReadRoutes(router: Router, environments: Environments, encrypt: EncryptConfig = {}): void {
  const answers = new LRUCache<string, Promise<Tagged>>({ maxSize: CACHE_SIZE, max: 10_000 });
  const decrypt = encrypt.enabled !== false && encrypt.plainTextEncrypt === true;

  /** An answer from git is kept under its commits, so it can never be stale. */
  async function serve<Options>(ctx: Context, query: Query, make: Maker<Options>, options: Options) {
    const selection = await environments.select(query);
    const load = async () => tag(await make(environments, selection, options));
    const commits = selection.views.map(({ frozen }) => frozen);
    if (commits.includes(undefined)) return send(ctx, await load());
    const key = JSON.stringify([query, options, commits]);
    send(ctx, await remember(answers, key, load, ({ body }) => body.length));
  }

  function serveEnvironment(ctx: Context, { name = '', profiles = '', label }: Params) {
    return serve(
      ctx,
      parseQuery(name, profiles, label),
      environmentAnswer,
      ctx.get('accept').includes(V2_JSON),
    );
  }

  function serveFile(ctx: Context, { name = '', profiles = '', label, path = '' }: Params) {
    const raw = ctx.get('accept').includes(BINARY);
    const options = { path: parseFilePath(path), raw, resolve: wantsResolved(ctx), decrypt };
    return serve(ctx, parseQuery(name, profiles, label), fileAnswer, options);
  }

  router.get(['/:file', '/:label/:file'], (ctx, next) => {
    const [, name, profiles = '', format] = RENDERING.exec(ctx.params.file ?? '') ?? [];
    if (!name) return next();
    const options = { format: format as Format, resolve: wantsResolved(ctx) };
    return serve(ctx, parseQuery(name, profiles, ctx.params.label), renderingAnswer, options);
  });
  router.get('/:name/:profiles', (ctx, next) => {
    // `params` still has the label of the route above.
    const { name, profiles } = ctx.params;
    return /\.(ya?ml|json|properties)$/.test(ctx.path) ? next() : serveEnvironment(ctx, { name, profiles });
  });
  router.get('/:name/:profiles/*rest', (ctx) => {
    const { name, profiles, rest = '' } = ctx.params;
    if ('useDefaultLabel' in ctx.query) return serveFile(ctx, { name, profiles, path: rest });
    const [label, ...path] = rest.replace(/\/$/, '').split('/');
    if (path.length === 0) return serveEnvironment(ctx, { name, profiles, label });
    return serveFile(ctx, { name, profiles, label, path: path.join('/') });
  });
}

function wantsResolved(ctx: Context): boolean {
  return !ctx.querystring || parseFlag(String(ctx.query.resolvePlaceholders)) !== false;
}

function tag(answer: Answer): Tagged {
  return { ...answer, etag: `"${createHash('sha256').update(answer.body).digest('base64url')}"` };
}

function send(ctx: Context, { type, body, etag, modified }: Tagged): void {
  ctx.set({ 'content-type': type, etag, vary: 'Accept' });
  if (modified) ctx.lastModified = modified;
  ctx.body = body;
  if (ctx.fresh) ctx.status = 304;
}
