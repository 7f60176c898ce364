import { Configuration } from '../syntax/configuration.ts';
import type { Directive } from '../syntax/parse.ts';
import type { ConfigTree } from '../syntax/tree.ts';
import { readFields } from './fields.ts';
import { HOST } from './hosts.ts';
import { readLocation } from './locations.ts';
import type { Structure } from './schemas.ts';
import { Section } from './section.ts';
import { readSettings } from './settings.ts';
import { readUpstream } from './upstreams.ts';

/** What forms show. It is read from the files each time, and stored nowhere. */
export function readStructure(tree: ConfigTree): Structure {
  const configuration = new Configuration(tree);
  const settings = readSettings(configuration);
  const [block] = configuration.find('http');
  if (!block) return { settings, hosts: [], upstreams: [] };
  const http = new Section(configuration, block);
  const hosts = http.blocks('server').map((server, id) => {
    const host = http.enter(server);
    return { id, ...placeOf(server), ...readFields(HOST, host), locations: readLocations(host) };
  });
  const upstreams = http.blocks('upstream').map((upstream) => ({
    name: upstream.args[0] ?? '',
    ...placeOf(upstream),
    ...readUpstream(http, upstream),
  }));
  return { settings, hosts, upstreams };
}

function readLocations(host: Section): Structure['hosts'][number]['locations'] {
  return host
    .blocks('location')
    .map((location, id) => ({ id, ...placeOf(location), ...readLocation(host, location) }));
}

function placeOf({ file, line }: Directive): { file: string; line: number } {
  return { file, line };
}
