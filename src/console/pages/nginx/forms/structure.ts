import type { Edit, Structure } from '../../../../nginx/manager/api-types.ts';
import { api } from '../../../api/client.ts';
import { queryClient, useApi } from '../../../api/queries.ts';
import { getTagged, groupUrl } from '../api.ts';
import { type Place, show } from './place.ts';

export type Host = Structure['hosts'][number];
export type Location = Host['locations'][number];
export type Upstream = Structure['upstreams'][number];

export const SAVED = 'Saved to the draft';

const structureUrl = (group: string) => `${groupUrl(group)}/draft/structure`;

export const useStructure = (group: string) => useApi<Structure>(structureUrl(group));

/** Lines move with every edit above them, and say nothing of what a block holds. */
const contentOf = (part: unknown) =>
  JSON.stringify(part, (key, value: unknown) => (key === 'line' ? undefined : value));

export interface Subject {
  /** As it was on the screen. */
  seen: unknown;
  find: (structure: Structure) => unknown;
}

export const hostSubject = (host: Host): Subject => ({ seen: host, find: ({ hosts }) => hosts[host.id] });

/** Without an upstream, it stands for the name being free. */
export const upstreamSubject = (name: string, upstream: Upstream | undefined): Subject => ({
  seen: upstream,
  find: ({ upstreams }) => upstreams.find((other) => other.name.toLowerCase() === name.toLowerCase()),
});

/**
 * Hosts and locations are named by position, so an edit goes ahead only if its subject is still what
 * and where it was. Changes elsewhere in the draft do not stop it.
 */
export async function applyEdit(group: string, edit: Edit, subject?: Subject): Promise<void> {
  const { value, etag } = await getTagged<Structure>(structureUrl(group));
  if (subject && contentOf(subject.find(value)) !== contentOf(subject.seen))
    throw new Error('This was changed in the draft since you opened it. Cancel, and open it again.');
  await api.post(`${groupUrl(group)}/draft/edits`, edit, { headers: { 'if-match': etag } });
  // Before the form closes: the next one would open on the old draft, and its edit be refused.
  await queryClient.invalidateQueries({ queryKey: [structureUrl(group)] });
}

/** A new block may have gone into another file than the one on the screen. */
export async function showAdded(
  group: string,
  find: (structure: Structure) => Place | undefined,
): Promise<void> {
  const place = find(await api.get<Structure>(structureUrl(group)));
  if (place) show(place);
}
