import type { Property } from '../property.ts';

/**
 * Says why a key under `routes` looks like the end of a half-written file, which is often valid YAML
 * and would drop routes without a word. `zuul.routes` keeps Spring's lenience.
 */
export function cutOffReason({ path, value, text, empty, indirect }: Property): string | undefined {
  if (path[0] !== 'routes' || empty || indirect) return undefined;
  if (path.length === 1 && text === '') return 'has nothing below it; for no routes, write "routes: {}"';
  if (path.length === 2 && text !== '' && !text.includes('/'))
    return 'expected a path pattern such as /users/**, or keys such as path and url';
  if (path.length === 3 && value === null && /^(url|service.?id)$/i.test(String(path[2])))
    return 'has no value';
  return undefined;
}
