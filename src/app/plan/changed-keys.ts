import { isDeepStrictEqual } from 'node:util';
import type { RouteConfig } from '../../config/model.ts';

/** No keys of a file: they follow from the others. */
const DERIVED = ['id', 'guards', 'answeredBy', 'location', 'model'];

export function changedKeys(old: object, fresh: object): string[] {
  const [a, b] = [old, fresh] as [Record<string, unknown>, Record<string, unknown>];
  return Object.keys({ ...a, ...b }).filter((key) => !isDeepStrictEqual(a[key], b[key]));
}

/** Leaves out what changes only because Spring Cloud Gateway's keys compile differently for another `Path`. */
export function changedRouteKeys(old: RouteConfig, fresh: RouteConfig): string[] {
  const hidden = [...DERIVED];
  if (old.path !== fresh.path) {
    if (old.stripPrefix !== fresh.stripPrefix && isDeepStrictEqual(stepsOf(old), stepsOf(fresh)))
      hidden.push('stripPrefix', 'rewrite');
    // Such a path takes a last slash without the key.
    if ([old, fresh].some(({ path }) => /\/(\*\*)?$/.test(path))) hidden.push('trailingSlash');
  }
  return changedKeys(old, fresh).filter((name) => !hidden.includes(name));
}

/** A lone `stripPrefix` on `/a/b/**` is the step that strips two segments. */
function stepsOf({ path, stripPrefix, rewrite }: RouteConfig): unknown {
  if (!stripPrefix) return rewrite;
  const fixed = /^([^*?]+)\/\*\*$/.exec(path)?.[1];
  return fixed && !rewrite ? [{ strip: fixed.split('/').length - 1 }] : { rewrite };
}
