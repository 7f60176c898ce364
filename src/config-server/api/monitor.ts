import type Router from 'koa-router';
import { readBody } from '../../runtime/body.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { affectedServices, isSigned } from '../monitor/webhook.ts';
import { waitBriefly } from '../patience.ts';

const MAX_BODY = 5 * 1024 * 1024;

/** `pushed` fetches, and then tells the services. */
export function addMonitorRoute(
  router: Router,
  secret: string | undefined,
  pushed: (services: string[]) => Promise<void>,
): void {
  router.post('/monitor', async (ctx) => {
    const body = await readBody(ctx, MAX_BODY);
    if (secret !== undefined && !isSigned(ctx, body, secret)) {
      throw new HttpError(401, "The webhook's signature is missing, or was not made with the secret");
    }
    const services = affectedServices(ctx, body);
    // Git hosts give up on a webhook after a few seconds.
    await waitBriefly(pushed(services));
    ctx.body = services;
  });
}
