import type { Edits } from './keys.ts';

/** By the list of `edits` and a step's verb. */
const EDITS: Record<string, Record<string, string>> = {
  refuse: { bodyOver: 'RequestSize', headerOver: 'RequestHeaderSize' },
  headers: { add: 'AddRequestHeader', set: 'SetRequestHeader', remove: 'RemoveRequestHeader' },
  query: { add: 'AddRequestParameter', set: 'RewriteRequestParameter', remove: 'RemoveRequestParameter' },
  response: {
    add: 'AddResponseHeader',
    set: 'SetResponseHeader',
    remove: 'RemoveResponseHeader',
    rewrite: 'RewriteResponseHeader',
    dedupe: 'DedupeResponseHeader',
    relocate: 'RewriteLocationResponseHeader',
    status: 'SetStatus',
    removeJson: 'RemoveJsonAttributesResponseBody',
  },
};

export function springFiltersOf(edits: Partial<Edits> = {}): string[] {
  return Object.entries(edits).flatMap(([part, steps]: [string, object[]]) =>
    (part === 'response' ? steps.toReversed() : steps).flatMap((step) =>
      Object.entries(step).flatMap(([verb, name]) => {
        const filter = EDITS[part]?.[verb];
        return filter ? `${filter} ${String(name)}` : [];
      }),
    ),
  );
}
