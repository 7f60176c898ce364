import { isDeepStrictEqual } from 'node:util';
import type { Directive } from '../syntax/parse.ts';
import { applySplices } from '../syntax/splice.ts';
import type { ConfigTree } from '../syntax/tree.ts';
import { EditError } from './edit-error.ts';
import { readFields, updateFields, writeFields } from './fields.ts';
import { inHost } from './hosts.ts';
import { reword, type Statement } from './layout.ts';
import { LOCATION } from './location-fields.ts';
import { isProtocol, parameterStatements, withParameterFile } from './parameters.ts';
import type { Location, NewLocation } from './schemas.ts';
import { type Locate, type Section, sectionOf } from './section.ts';

type Head = Pick<Location, 'match' | 'path'>;

/** `~*` comes before `~`, which it begins with. */
const MODIFIERS = new Map<Location['match'], string>([
  ['exact', '='],
  ['priorityPrefix', '^~'],
  ['regexIgnoreCase', '~*'],
  ['regex', '~'],
  ['named', '@'],
]);

export function readLocation(host: Section, location: Directive): Location {
  return { ...readHead(location), ...readFields(LOCATION, host.enter(location)) };
}

export function addLocation(tree: ConfigTree, hostId: number, location: NewLocation): ConfigTree {
  const host = sectionOf(tree, inHost(hostId));
  assertFree(host.blocks('location').map(readHead), { match: 'prefix', ...location });
  return withFilesFor(host.append(locationStatement(location)), [location]);
}

export function locationStatements(locations: NewLocation[]): Statement[] {
  const heads = locations.map(({ match = 'prefix', path }) => ({ match, path }));
  for (const [index, head] of heads.entries()) assertFree(heads.slice(0, index), head);
  return locations.map(locationStatement);
}

/** Adds the files that new locations include. */
export function withFilesFor(tree: ConfigTree, locations: Partial<Location>[]): ConfigTree {
  return locations
    .map(({ handler }) => handler?.type)
    .filter(isProtocol)
    .reduce(withParameterFile, tree);
}

export function updateLocation(
  tree: ConfigTree,
  hostId: number,
  locationId: number,
  changes: Partial<Location>,
): ConfigTree {
  const host = sectionOf(tree, inHost(hostId));
  const location = locationIn(host, locationId);
  const locate = inLocation(hostId, locationId);
  const changed = updateFields(withHead(host, location, changes), locate, LOCATION, changes);
  if (changed !== tree) host.assertUnshared(location);
  const type = changes.handler?.type;
  if (!isProtocol(type) || type === readLocation(host, location).handler?.type) return changed;
  const section = sectionOf(changed, locate);
  if (section.children.some(({ name }) => name === `${type}_param`)) return changed;
  return withParameterFile(section.replace([], parameterStatements(type)), type);
}

export function removeLocation(tree: ConfigTree, hostId: number, locationId: number): ConfigTree {
  const host = sectionOf(tree, inHost(hostId));
  return host.remove(locationIn(host, locationId));
}

function locationStatement({ match = 'prefix', path, ...fields }: NewLocation): Statement {
  const { handler, rewrites, directives } = fields;
  const type = handler?.type;
  const body = [
    ...writeFields(LOCATION, { rewrites, handler }),
    ...(isProtocol(type) ? parameterStatements(type) : []),
    ...writeFields(LOCATION, { directives }),
  ];
  return { head: writeHead({ match, path }), body };
}

function withHead(host: Section, location: Directive, { match, path }: Partial<Head>): ConfigTree {
  const { tree } = host.configuration;
  const old = readHead(location);
  const head = { match: match ?? old.match, path: path ?? old.path };
  if (isDeepStrictEqual(head, old)) return tree;
  const others = host.blocks('location').filter((other) => other !== location);
  assertFree(others.map(readHead), head);
  return applySplices(tree, reword(location, writeHead(head)));
}

function inLocation(hostId: number, locationId: number): Locate {
  return (configuration) => {
    const host = inHost(hostId)(configuration);
    return host.enter(locationIn(host, locationId));
  };
}

function locationIn(host: Section, locationId: number): Directive {
  const location = host.blocks('location')[locationId];
  if (!location) throw new EditError('missing', `This virtual host has no location ${locationId}`);
  return location;
}

/** A modifier stands by itself, or is glued to the path. */
function readHead({ args: [first = '', second] }: Pick<Directive, 'args'>): Head {
  for (const [match, modifier] of MODIFIERS) {
    if (first.startsWith(modifier)) return { match, path: second ?? first.slice(modifier.length) };
  }
  return { match: 'prefix', path: first };
}

function writeHead({ match, path }: Head): string[] {
  if (match === 'named') return ['location', `@${path}`];
  const modifier = MODIFIERS.get(match);
  if (modifier) return ['location', modifier, path];
  if (readHead({ args: [path] }).match === 'prefix') return ['location', path];
  throw new EditError(
    'invalid',
    `nginx would not read "${path}" as a prefix; choose how it matches with "match"`,
  );
}

function assertFree(others: Head[], head: Head): void {
  const kindOf = ({ match }: Head) => (match === 'priorityPrefix' ? 'prefix' : match);
  if (others.some((other) => other.path === head.path && kindOf(other) === kindOf(head))) {
    throw new EditError('conflict', `This virtual host already has the location "${head.path}"`);
  }
}
