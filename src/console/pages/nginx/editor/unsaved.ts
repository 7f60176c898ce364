import { session } from '../../../api/session.ts';
import { createStore, useStore } from '../../../lib/store.ts';

export interface Unsaved {
  text: string;
  /** The file's text when the typing began. */
  base: string;
}

/** By group and file. It outlives the editor, so that moving about the console loses nothing. */
const unsaved = createStore(new Map<string, ReadonlyMap<string, Unsaved>>());
const NONE: ReadonlyMap<string, Unsaved> = new Map();

export function useUnsaved(group: string): ReadonlyMap<string, Unsaved> {
  return useStore(unsaved).get(group) ?? NONE;
}

export function getUnsaved(group: string, file: string): Unsaved | undefined {
  return unsaved.get().get(group)?.get(file);
}

export function setUnsaved(group: string, file: string, change: Unsaved | undefined): void {
  const files = new Map(unsaved.get().get(group));
  if (change && change.text !== change.base) files.set(file, change);
  else files.delete(file);
  unsaved.set(new Map(unsaved.get()).set(group, files));
}

addEventListener('beforeunload', (event) => {
  if ([...unsaved.get().values()].some(({ size }) => size > 0)) event.preventDefault();
});

// A session that merely expired keeps its work.
session.subscribe(() => {
  const now = session.get();
  if (now.state === 'out' && !now.expired) unsaved.set(new Map());
});
