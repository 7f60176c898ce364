// What a git host says about a push, and whether it was the git host that said it.
import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { posix } from 'node:path';
import type { Context } from 'koa';
import { z } from 'zod';
import { HttpError } from '../../runtime/http-error.ts';

export const ALL_SERVICES = '*';

const EVENT_HEADERS = ['github', 'gitlab', 'gitea', 'gogs', 'gitee'].map((host) => `x-${host}-event`);
const BITBUCKET_EVENT_HEADER = 'x-event-key';
const PUSH_EVENT = /push|refs_changed|merged|fulfilled/i;

const paths = z.array(z.string()).nullish();
const payloadSchema = z.object({
  path: z.union([z.string(), paths]).optional(),
  forced: z.boolean().nullish(),
  total_commits_count: z.number().nullish(),
  commits: z.array(z.object({ added: paths, removed: paths, modified: paths })).nullish(),
});

export function isSigned(ctx: Context, body: Buffer, secret: string): boolean {
  const hmac = (data: Buffer | string, encoding: 'hex' | 'base64') =>
    createHmac('sha256', secret).update(data).digest(encoding);
  const signature = hmac(body, 'hex');
  const proofs = [
    ['x-hub-signature-256', `sha256=${signature}`],
    ['x-hub-signature', `sha256=${signature}`],
    ['x-gitea-signature', signature],
    ['x-gogs-signature', signature],
    ['x-gitlab-token', secret],
    ['x-gitee-token', secret],
    ['x-gitee-token', hmac(`${ctx.get('x-gitee-timestamp')}\n${secret}`, 'base64')],
  ] as const;
  const digest = (text: string) => createHash('sha256').update(text).digest();
  return proofs.some(([header, proof]) => timingSafeEqual(digest(ctx.get(header)), digest(proof)));
}

/** The services that a notification concerns, guessed from the names of its files. */
export function affectedServices(ctx: Context, body: Buffer): string[] {
  const event = [...EVENT_HEADERS, BITBUCKET_EVENT_HEADER].map((header) => ctx.get(header)).find(Boolean);
  if (event && !PUSH_EVENT.test(event)) return [];

  const { path, commits, forced, total_commits_count: total } = parsePayload(body);
  const changed = (commits ?? []).flatMap(({ added, removed, modified }) => [added, removed, modified]);
  const files = [path, ...changed].flat().filter((file) => typeof file === 'string');
  // Bitbucket lists no files, GitLab only 20 commits, and no host lists what a forced push took away.
  const isIncomplete = event && (files.length === 0 || forced || (total ?? 0) > (commits?.length ?? 0));
  return [...new Set([...files.flatMap(servicesOf), ...(isIncomplete ? [ALL_SERVICES] : [])])];
}

/** JSON, a form with `path` fields, or GitHub's form with the JSON in `payload`. */
function parsePayload(body: Buffer): z.output<typeof payloadSchema> {
  const text = body.toString();
  const form = /^\s*[{[]/.test(text) ? undefined : new URLSearchParams(text);
  const json = form ? form.get('payload') : text;
  try {
    return payloadSchema.parse(json === null ? { path: form?.getAll('path') } : JSON.parse(json));
  } catch {
    throw new HttpError(400, 'Expected a push webhook, JSON with "path", or a form with path fields');
  }
}

/** `a-b-dev.yml` may belong to a-b-dev, a-b or a. */
function servicesOf(file: string): string[] {
  const words = posix.parse(file).name.slice(0, 255).split('-');
  if (words[0] === 'application') return [ALL_SERVICES];
  return words.map((_, dropped) => words.slice(0, words.length - dropped).join('-')).filter(Boolean);
}
