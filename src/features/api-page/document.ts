// Turns a service's OpenAPI 3 or Swagger 2 document into the one that the gateway's clients need.
import { decodeLeniently } from '../../runtime/percent.ts';

export type Json = Record<string, unknown>;

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'];
/** Swagger 2's sections of parts that operations refer to. OpenAPI 3 has them under `components`. */
const SWAGGER_PARTS = ['definitions', 'parameters', 'responses'];

export function isObject(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** `root` is the public path of the gateway's root. `publicPath` gives nothing for what no route reaches. */
export function toPublic(
  original: Json,
  root: string,
  publicPath: (template: string, method: string) => string | undefined,
): Json {
  // A viewer would fetch a reference to another file.
  const isForeign = (key: string, value: unknown) =>
    key === '$ref' && typeof value === 'string' && !value.startsWith('#');
  const document = JSON.parse(
    JSON.stringify(original, (key, value: unknown) => (isForeign(key, value) ? undefined : value)),
  ) as Json;
  const isSwagger = document.openapi === undefined;
  const paths: Record<string, Json> = {};
  const tags = new Set<unknown>();
  /** By the pointer to each operation and shared field, as it was. */
  const moved = new Map<string, string>();

  for (const [path, item] of entriesOf(document.paths)) {
    if (!path.startsWith('/') || !isObject(item)) continue;
    const shared = Object.entries(item).filter(([key]) => !METHODS.includes(key) && key !== 'servers');
    for (const [method, operation] of entriesOf(item)) {
      if (!METHODS.includes(method) || !isObject(operation)) continue;
      const base = isSwagger
        ? document.basePath
        : pathOfServer(operation.servers ?? item.servers ?? document.servers);
      const template = (typeof base === 'string' ? base.replace(/^\/?/, '/').replace(/\/$/, '') : '') + path;
      // Some documents add a fragment or a query, to give one path several operations of one method.
      const [, bare = '', suffix = ''] = /^([^?#]*)(.*)$/s.exec(template) ?? [];
      const found = publicPath(bare, method.toUpperCase());
      if (found === undefined) continue;
      const reached = found + suffix;
      for (const key of [method, ...shared.map(([name]) => name)])
        moved.set(`#/paths/${escaped(path)}/${key}`, `#/paths/${encodeURI(escaped(reached))}/${key}`);
      delete operation.servers;
      delete operation.schemes;
      addRouteVariables(operation, reached, template, isSwagger);
      (paths[reached] ??= Object.fromEntries(shared))[method] = operation;
      for (const tag of listOf(operation.tags)) tags.add(tag);
    }
  }

  document.paths = paths;
  if (document.tags)
    document.tags = listOf(document.tags).filter((tag) => isObject(tag) && tags.has(tag.name));
  // Without a host and a scheme, those by which the document was fetched hold.
  for (const key of ['host', 'schemes', 'basePath', 'servers', '$self']) delete document[key];
  Object.assign(
    document,
    isSwagger ? { swagger: '2.0', basePath: root || '/' } : { servers: [{ url: root || '/' }] },
  );
  repoint(document, moved);
  dropUnusedParts(document, isSwagger);
  return document;
}

function pathOfServer(servers: unknown): string {
  const [server] = listOf(servers);
  if (!isObject(server) || typeof server.url !== 'string') return '';
  const variables = new Map(entriesOf(server.variables));
  const url = server.url.replace(/\{([^{}]*)\}/g, (_, name: string) => {
    const variable = variables.get(name);
    return isObject(variable) ? String(variable.default) : '';
  });
  return url.replace(/^(?:[a-z]+:)?\/\/[^/]*|^\.(?=\/|$)/i, '');
}

/** A route such as `/{tenant}/orders/**` has variables that its service never sees. */
function addRouteVariables(operation: Json, reached: string, template: string, isSwagger: boolean): void {
  const type = isSwagger ? { type: 'string' } : { schema: { type: 'string' } };
  for (const [variable, name] of reached.matchAll(/\{(\w+)\}/g)) {
    if (!template.includes(variable))
      operation.parameters = [{ name, in: 'path', required: true, ...type }, ...listOf(operation.parameters)];
  }
}

/** Bundlers write references into other operations. One into an operation that was left out is dropped. */
function repoint(value: unknown, moved: ReadonlyMap<string, string>): void {
  if (typeof value !== 'object' || value === null) return;
  for (const inner of Object.values(value)) repoint(inner, moved);
  if (!isObject(value) || typeof value.$ref !== 'string' || !value.$ref.startsWith('#/paths/')) return;
  const steps = value.$ref.split('/');
  const start = moved.get(decodeLeniently(steps.slice(0, 4).join('/')));
  if (start) value.$ref = [start, ...steps.slice(4)].join('/');
  else delete value.$ref;
}

/** As one step of a JSON pointer. */
function escaped(name: string): string {
  return name.replaceAll('~', '~0').replaceAll('/', '~1');
}

/** The schemas of operations that were left out would still tell of them. */
function dropUnusedParts(document: Json, isSwagger: boolean): void {
  const sections = isSwagger
    ? SWAGGER_PARTS.map((name) => [name, document[name]] as const)
    : entriesOf(document.components)
        .filter(([name]) => name !== 'securitySchemes')
        .map(([name, section]) => [`components/${name}`, section] as const);
  const unused = new Map<string, { section: Json; name: string }>();
  /** A schema with a discriminator stands for those that extend it too, though it does not name them. */
  const heirs = new Map<string, string[]>();
  for (const [place, section] of sections) {
    for (const [name, part] of entriesOf(section)) {
      const reference = `#/${place}/${escaped(name)}`;
      unused.set(reference, { section: section as Json, name });
      for (const { $ref } of listOf(isObject(part) && part.allOf).filter(isObject))
        heirs.set(String($ref), [...(heirs.get(String($ref)) ?? []), reference]);
    }
  }

  const waiting: unknown[] = [document.paths, document.webhooks];
  for (const value of waiting) {
    if (typeof value === 'object' && value !== null)
      for (const inner of Object.values(value)) waiting.push(inner);
    if (typeof value !== 'string' || !value.startsWith('#/')) continue;
    // Springfox writes names such as `Page«User»`, some versions encoded and some not.
    const reference = decodeLeniently(value)
      .split('/', isSwagger ? 3 : 4)
      .join('/');
    const found = unused.get(reference);
    if (!found) continue;
    unused.delete(reference);
    const part = found.section[found.name];
    waiting.push(part, isObject(part) && part.discriminator && heirs.get(reference));
  }
  for (const { section, name } of unused.values()) delete section[name];
}

function entriesOf(value: unknown): [string, unknown][] {
  return isObject(value) ? Object.entries(value) : [];
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}
