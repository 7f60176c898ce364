import { navigate } from 'wouter/use-browser-location';
import { withQuery } from '../../../lib/url.ts';

export interface Place {
  file: string;
  line: number;
}

/** Turns the editor beside the forms to a place. The history's state tells it of a second call for the same one. */
export function show({ file, line }: Place): void {
  const query = Object.fromEntries(new URLSearchParams(location.search));
  navigate(withQuery(location.pathname, { ...query, file, line }), { replace: true, state: Date.now() });
}
