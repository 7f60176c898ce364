import { unescape } from 'node:querystring';
import type { Context } from 'koa';
import type Router from 'koa-router';
import { readBody } from '../../runtime/body.ts';
import { messageOf } from '../../runtime/errors.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { CIPHER, type Keyring } from '../encryption/keyring.ts';

const MAX_BODY = 1024 * 1024;

/** `isTrusted` says whether a request has shown credentials. */
export function addEncryptionRoutes(
  router: Router,
  keyring: Keyring | undefined,
  isTrusted: (ctx: Context) => boolean,
): void {
  const withKey = (answer: (ctx: Context, keyring: Keyring) => void | Promise<void>) => (ctx: Context) =>
    keyring
      ? answer(ctx, keyring)
      : refuse(ctx, 404, 'NO_KEY', 'No key was installed for encryption service');

  const guard = (ctx: Context, next: () => Promise<unknown>) => {
    if (isTrusted(ctx)) return next();
    const message =
      'This needs an admin token, or a registry that has registry.username and registry.password';
    throw new HttpError(401, message, { 'www-authenticate': 'Bearer realm="Gatewright config server"' });
  };

  router.get(
    '/encrypt/status',
    withKey((ctx) => void (ctx.body = { status: 'OK' })),
  );
  router.get(['/key', '/key/:name/:profiles'], withKey(showKey));
  router.post(['/encrypt', '/encrypt/:name/:profiles'], guard, withKey(encrypt));
  router.post(['/decrypt', '/decrypt/:name/:profiles'], guard, withKey(decrypt));
}

function showKey(ctx: Context, { publicKey }: Keyring): void {
  if (publicKey) answerText(ctx, publicKey);
  else refuse(ctx, 404, 'NOT_FOUND', 'No public key available');
}

async function encrypt(ctx: Context, keyring: Keyring): Promise<void> {
  const text = await readText(ctx);
  // A form with one field and no value, which is what some tools make of a bare text.
  const isField = text.endsWith('=') && !ctx.is('text/plain');
  try {
    answerText(ctx, keyring.encrypt(isField ? unescape(text.slice(0, -1).replaceAll('+', ' ')) : text));
  } catch (error) {
    refuse(ctx, 400, 'INVALID', `The key store cannot be used: ${messageOf(error)}`);
  }
}

async function decrypt(ctx: Context, keyring: Keyring): Promise<void> {
  // Hex and base64 hold no % or space, and need no padding, so this undoes a form and harms nothing else.
  const encrypted = unescape(await readText(ctx))
    .trim()
    .replaceAll(' ', '+')
    .replace(/={1,3}$/, '');
  const text = keyring.decrypt(encrypted.startsWith(CIPHER) ? encrypted.slice(CIPHER.length) : encrypted);
  if (text === undefined) refuse(ctx, 400, 'INVALID', 'Text not encrypted with this key');
  else answerText(ctx, text);
}

async function readText(ctx: Context): Promise<string> {
  const body = await readBody(ctx, MAX_BODY);
  if (body.length === 0) throw new HttpError(400, 'The body is empty');
  return body.toString();
}

function answerText(ctx: Context, text: string): void {
  ctx.type = 'text/plain';
  ctx.body = text;
}

function refuse(ctx: Context, code: number, status: string, description: string): void {
  ctx.status = code;
  ctx.body = { status, description };
}
