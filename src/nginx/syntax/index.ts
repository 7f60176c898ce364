export { checkTree } from './check.ts';
export { Configuration } from './configuration.ts';
export { LIMITS } from './limits.ts';
export { firstHttpPort } from './listen.ts';
export { type Directive, parse } from './parse.ts';
export { holdsPrivateKey } from './paths.ts';
export { print } from './print.ts';
export { describeProblem, NginxSyntaxError, type Problem } from './problems.ts';
export { readTree } from './read-tree.ts';
export { renderForNode } from './render.ts';
export {
  appendTo,
  appendToMain,
  applySplices,
  prependTo,
  replaceDirective,
  type Splice,
  statement,
} from './splice.ts';
export { quote } from './text.ts';
export { assertSafeTree, type ConfigTree, isSafePath, withFile } from './tree.ts';
export { writeTree } from './write-tree.ts';
