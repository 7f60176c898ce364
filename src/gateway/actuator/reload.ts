import { isDeepStrictEqual } from 'node:util';
import type { Context } from 'koa';
import type { Config } from '../../config/model.ts';
import { messageOf } from '../../runtime/errors.ts';
import { errorBody } from '../../runtime/http-error.ts';
import type { Snapshot } from '../snapshot.ts';
import type { Endpoint } from './actuator.ts';
import { routeLocations } from './routes.ts';

/** `POST refresh` answers with the sections that changed, where Spring lists keys; `POST routes` with the routes. */
export function reloadEndpoints(snapshot: () => Snapshot, reload: () => Promise<void>): Endpoint[] {
  const reloading = (answer: (before: Config) => unknown) => async (ctx: Context) => {
    const before = snapshot().config;
    try {
      await reload();
    } catch (error) {
      ctx.status = 422;
      return errorBody(ctx, 422, messageOf(error));
    }
    return answer(before);
  };
  return [
    {
      id: 'refresh',
      method: 'POST',
      handle: reloading((before) => changedSections(before, snapshot().config)),
    },
    { id: 'routes', method: 'POST', handle: reloading(() => routeLocations(snapshot())) },
  ];
}

function changedSections(before: Config, after: Config): string[] {
  const sections = new Set([...Object.keys(before), ...Object.keys(after)] as (keyof Config)[]);
  return [...sections].filter((key) => !isDeepStrictEqual(before[key], after[key]));
}
