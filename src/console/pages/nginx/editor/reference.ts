import type { Directive, Variable } from '@nginx/reference-lib';
import type { Statement } from './language.ts';

export interface Reference {
  directives: Directive[];
  variables: Variable[];
}

/** Characters that fit under the editor. */
const SHORT = 140;

let loading: Promise<Reference> | undefined;

/** nginx's own manual. It is large, so it comes after the editor. */
export function loadReference(): Promise<Reference> {
  return (loading ??= import('@nginx/reference-lib').then(({ Format, getDirectives, getVariables }) => ({
    directives: getDirectives(Format.Markdown),
    variables: getVariables(Format.Markdown),
  })));
}

/** Several modules have a `server` or a `listen`: the blocks around it tell which is meant. */
export function lookUp(
  { directives }: Reference,
  { name, blocks }: Pick<Statement, 'name' | 'blocks'>,
): Directive | undefined {
  const family = blocks.find((block) => block === 'stream' || block === 'mail') ?? 'http';
  const score = ({ module, contexts }: Directive) =>
    2 * Number(module.startsWith(`ngx_${family}_`)) + Number(contexts.includes(blocks[0] ?? 'main'));
  return directives.filter((directive) => directive.name === name).sort((a, b) => score(b) - score(a))[0];
}

/** The manual's Markdown, as plain text. */
export function plain(markdown: string): string {
  return markdown
    .replace(/\[([^\]]*)\]\([^)]*\)/g, '$1')
    .replace(/\*`([^`]*)`\*/g, '$1')
    .replaceAll('`', '')
    .replace(/\s+/g, ' ')
    .trim();
}

/** The first sentence, and the second where both are short and it does not lead up to an example. */
export function summaryOf({ description }: { description: string }): string {
  const [paragraph = ''] = description.replace(/^(?:>.*\n+)+/, '').split(/\n\n|\n```/);
  const [first = '', second = ''] = plain(paragraph).split(/(?<=\.) (?=[A-Z])/);
  if (second.endsWith('.') && (first + second).length < SHORT) return `${first} ${second}`;
  return first.replace(/(?:, for example)?:$/, '.');
}

export function manualUrl({ module, name }: Directive): string {
  const family = /^ngx_(http|stream|mail)_/.exec(module)?.[1];
  const page = module.startsWith('ngx_') ? module : 'ngx_core_module';
  return `https://nginx.org/en/docs/${family ? `${family}/` : ''}${page}.html#${name}`;
}
