import { quoteRegex } from '../runtime/java-regex.ts';

const HEADER = /^header:\s*([\w!#$%&'+.^`|~*-]+)$/i;

export const IGNORE_FORMS = 'a JSON path such as $.meta.time or $..id, header:NAME, or body';

export function isIgnoreRule(rule: string): boolean {
  return rule.startsWith('header:') ? HEADER.test(rule) : /^(?:[^[\]]|\[(?:\*|\d*)\])+$/.test(rule);
}

/** The headers and JSON fields whose differences do not count. */
export class Ignored {
  readonly body: boolean;
  readonly #headers: RegExp[] = [];
  readonly #paths: RegExp[] = [];

  constructor(rules: readonly string[] = []) {
    this.body = rules.includes('body');
    for (const rule of rules) {
      const name = HEADER.exec(rule)?.[1];
      if (name) this.#headers.push(new RegExp(`^${quoteRegex(name).replaceAll('\\*', '.*')}$`, 'i'));
      else if (rule !== 'body') this.#paths.push(pathRegex(rule));
    }
  }

  hasHeader(name: string): boolean {
    return this.#headers.some((regex) => regex.test(name));
  }

  hasPath(path: string): boolean {
    return this.#paths.some((regex) => regex.test(path));
  }
}

/** A rule covers all that is below its field. An index stands for every item, as paths have none. */
function pathRegex(rule: string): RegExp {
  const rooted = rule.replace(/^\$/, '').replace(/^(?=[^.[])/, '.');
  const source = rooted.replace(/\.\.|\[[^\]]*\]|[^]/g, (token) => {
    if (token === '..') return '(?:[.[].*)?\\.';
    if (token.startsWith('[')) return '\\[\\*\\]';
    return token === '*' ? '[^.[]*' : quoteRegex(token);
  });
  return new RegExp(`^\\$${source}(?:$|[.[])`, 's');
}
