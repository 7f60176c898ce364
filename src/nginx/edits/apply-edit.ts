import type { z } from 'zod';
import { Configuration } from '../syntax/configuration.ts';
import { type ConfigTree, withFile } from '../syntax/tree.ts';
import { EditError } from './edit-error.ts';
import { hostStatement, inHttp, removeHost, updateHost } from './hosts.ts';
import {
  addLocation,
  locationStatements,
  removeLocation,
  updateLocation,
  withFilesFor,
} from './locations.ts';
import { assertNamesAreFree, assertOthersKeepProtocols, fitListens } from './ports.ts';
import { type Edit, editSchema, type NewHost } from './schemas.ts';
import { sectionOf } from './section.ts';
import { updateSettings } from './settings.ts';
import { removeUpstream, setUpstream } from './upstreams.ts';

/** Changes only the bytes that the edit is about. The result parses, and all its includes resolve. */
export function applyEdit(tree: ConfigTree, edit: Edit): ConfigTree {
  const { data, error } = editSchema.safeParse(edit);
  if (error) {
    const causes = error.issues.map(({ path, message }) => `${path.join('.') || 'edit'}: ${message}`);
    throw new EditError('invalid', causes.join('; '));
  }
  const changed = throughLinks(tree, edited(tree, data));
  if (data.op === 'removeHost' || (data.op === 'updateHost' && data.host.listen)) {
    assertOthersKeepProtocols(tree, changed, data.hostId);
  }
  if (data.op === 'addHost') assertNamesAreFree(tree, changed);
  if (data.op === 'updateHost') assertNamesAreFree(tree, changed, data.hostId);
  return new Configuration(changed).tree;
}

/** An edit changes the file under the name that nginx reads it by, which may be a link's. */
function throughLinks(before: ConfigTree, after: ConfigTree): ConfigTree {
  const linked = new Set([...(before.links ?? [])].flat());
  return [...after.files]
    .filter(([path, bytes]) => linked.has(path) && bytes !== before.files.get(path))
    .reduce((tree, [path, bytes]) => withFile(tree, path, bytes), after);
}

function edited(tree: ConfigTree, edit: z.output<typeof editSchema>): ConfigTree {
  switch (edit.op) {
    case 'updateSettings':
      return updateSettings(tree, edit.settings);
    case 'addHost':
      return addHost(tree, edit.host);
    case 'updateHost':
      return updateHost(tree, edit.hostId, {
        ...edit.host,
        listen: edit.host.listen && fitListens(tree, edit.host.listen, edit.hostId),
      });
    case 'removeHost':
      return removeHost(tree, edit.hostId);
    case 'addLocation':
      return addLocation(tree, edit.hostId, edit.location);
    case 'updateLocation':
      return updateLocation(tree, edit.hostId, edit.locationId, edit.location);
    case 'removeLocation':
      return removeLocation(tree, edit.hostId, edit.locationId);
    case 'setUpstream':
      return setUpstream(tree, edit.name, edit.upstream);
    case 'removeUpstream':
      return removeUpstream(tree, edit.name);
  }
}

/** Goes last, since the first host on an address is its default. */
function addHost(tree: ConfigTree, { locations = [], ...host }: NewHost): ConfigTree {
  const statement = hostStatement(
    { ...host, listen: fitListens(tree, host.listen) },
    locationStatements(locations),
  );
  return withFilesFor(sectionOf(tree, inHttp).append(statement), locations);
}
