import { navigate } from 'wouter/use-browser-location';
import { withQuery } from '../../../lib/url.ts';

export interface Place {
  file: string;
  line: number;
}

/** Turns the editor beside the forms to a place. */
export function show({ file, line }: Place): void {
  const query = Object.fromEntries(new URLSearchParams(location.search));
  navigate(withQuery(location.pathname, { ...query, file, line }), { replace: true });
}
