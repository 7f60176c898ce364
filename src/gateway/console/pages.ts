import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { Context } from 'koa';
import { codeOf } from '../../runtime/errors.ts';
import { HttpError } from '../../runtime/http-error.ts';

/** The same folder whether this file runs from src/ or from dist/. */
const BUILT = new URL('../../../dist/console/', import.meta.url);
const ASSET = /^\/console\/(assets\/[\w-][\w.-]*)$/;
/** What the build leaves in index.html for each response's nonce. */
const NONCE_PLACEHOLDER = '__CSP_NONCE__';

/** Serves the built app: its assets, and its one page at every other path, for deep links. */
export async function servePage(ctx: Context): Promise<void> {
  if (ctx.method !== 'GET' && ctx.method !== 'HEAD')
    throw new HttpError(405, 'Expected GET', { Allow: 'GET, HEAD' });
  if (ctx.path === '/console') return ctx.redirect('/console/');
  const asset = ASSET.exec(ctx.path)?.[1];
  if (asset) return serveAsset(ctx, asset);
  if (/^\/console\/(api|assets)\//.test(ctx.path)) throw new HttpError(404, 'There is no such path');

  const nonce = randomBytes(16).toString('base64');
  const page = await read('index.html', 'The console has not been built. Run: npm run build');
  ctx.set({ 'Content-Security-Policy': policy(nonce), 'Cache-Control': 'no-store' });
  ctx.type = 'html';
  ctx.body = page.toString().replaceAll(NONCE_PLACEHOLDER, nonce);
}

async function serveAsset(ctx: Context, name: string): Promise<void> {
  // The build stores each asset with gzip.
  const compressed = await read(`${name}.gz`, 'There is no such file');
  const zip = ctx.acceptsEncodings('gzip', 'identity') === 'gzip';
  // An asset's name holds a hash of its content.
  ctx.set({ 'Cache-Control': 'public, max-age=31536000, immutable', Vary: 'Accept-Encoding' });
  if (zip) ctx.set('Content-Encoding', 'gzip');
  ctx.type = extname(name);
  ctx.body = zip ? compressed : await promisify(gunzip)(compressed);
}

function read(name: string, ifMissing: string): Promise<Buffer> {
  return readFile(new URL(name, BUILT)).catch((error: unknown) => {
    throw ['ENOENT', 'ENAMETOOLONG'].includes(codeOf(error) ?? '') ? new HttpError(404, ifMissing) : error;
  });
}

/** Scripts need the nonce as well: routed services share this origin, so 'self' would trust theirs. */
function policy(nonce: string): string {
  return [
    "default-src 'none'",
    `script-src 'nonce-${nonce}' 'strict-dynamic'`,
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self' data:",
    "font-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
}
