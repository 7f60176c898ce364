import { isIP } from 'node:net';
import { Configuration } from './configuration.ts';
import type { Directive } from './parse.ts';
import { certificateNameOf, isFixedRelativePath, isOutside, namesFile, pathInTree } from './paths.ts';
import { NginxSyntaxError, type Problem } from './problems.ts';
import { assertNoVariableInLua } from './render.ts';
import { isStandIn } from './stock-files.ts';
import { hostOf, upstreamOrHostOf } from './targets.ts';
import type { ConfigTree } from './tree.ts';

/**
 * What can be told from the files alone. Like nginx, it stops at the first error.
 * Which directives exist, and what they take, is for each node's own nginx to judge.
 */
export function checkTree(tree: ConfigTree): Problem[] {
  try {
    const configuration = new Configuration(tree);
    const directives = configuration.all();
    directives.forEach(assertNoVariableInLua);
    return [
      ...standIns(tree),
      ...includesFromNode(configuration),
      ...filesFromNode(tree, directives),
      ...hostNames(configuration, directives),
    ];
  } catch (error) {
    if (error instanceof NginxSyntaxError) return [error.toProblem()];
    throw error;
  }
}

function* standIns({ files }: ConfigTree): Iterable<Problem> {
  const message =
    'the import had no such file, so Gatewright supplied one; to accept it, delete its first line';
  for (const [file, bytes] of files)
    if (isStandIn(bytes)) yield { severity: 'warning', file, line: 1, message };
}

function* includesFromNode({ includes, tree }: Configuration): Iterable<Problem> {
  for (const [include, files] of includes) {
    const [path = ''] = include.args;
    if (files.length > 0 || !isOutside(pathInTree(path, tree.root))) continue;
    yield warning(include, `"${path}" is not among the group's files, so each node reads its own`);
  }
}

function* filesFromNode({ files, root }: ConfigTree, directives: Directive[]): Iterable<Problem> {
  for (const directive of directives) {
    const [written = ''] = directive.args;
    if (!namesFile(directive.name) || !isFixedRelativePath(written)) continue;
    const path = pathInTree(written, root);
    if (files.has(path) || certificateNameOf(path)) continue;
    const outcome = root ? `, so each node needs its own in ${root}` : '';
    yield warning(directive, `"${written}" is not among the group's files or certificates${outcome}`);
  }
}

function* hostNames(configuration: Configuration, directives: Directive[]): Iterable<Problem> {
  const upstreams = directives.filter(({ name }) => name === 'upstream');
  const known = new Set(['localhost', 'unix', ...upstreams.map(({ args }) => args[0]?.toLowerCase())]);
  const servers = upstreams
    .flatMap((upstream) => configuration.children(upstream))
    .filter(({ name, args }) => name === 'server' && !args.includes('resolve'));
  for (const directive of [...servers, ...directives.filter(upstreamOrHostOf)]) {
    const [target = ''] = directive.args;
    const host = hostOf(target);
    if (target.includes('$') || known.has(host) || host.startsWith('[') || isIP(host)) continue;
    const message = `nginx looks up "${host}" at each start and reload, and fails if it does not resolve`;
    yield warning(directive, message);
  }
}

function warning({ file, line }: Directive, message: string): Problem {
  return { severity: 'warning', file, line, message };
}
