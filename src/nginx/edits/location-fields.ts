import { type Directive, parse } from '../syntax/parse.ts';
import { sourceOf } from '../syntax/print.ts';
import { NginxSyntaxError } from '../syntax/problems.ts';
import { decode } from '../syntax/text.ts';
import { EditError } from './edit-error.ts';
import { type Field, type Fields, itemsField } from './fields.ts';
import type { Statement } from './layout.ts';
import type { Location } from './schemas.ts';
import type { Section } from './section.ts';

type Handler = Location['handler'];
type Rewrite = Location['rewrites'][number];

const PASSES = ['proxy_pass', 'fastcgi_pass', 'uwsgi_pass'];
const STATIC = ['root', 'alias', 'try_files'];

const handler: Field<Handler> = {
  select: handlerDirectives,
  read(selected) {
    const [first] = selected;
    if (!first) return null;
    const [target = ''] = first.args;
    if (first.name === 'proxy_pass') return { type: 'proxy', url: target };
    if (first.name === 'fastcgi_pass') return { type: 'fastcgi', address: target };
    if (first.name === 'uwsgi_pass') return { type: 'uwsgi', address: target };
    const [root, alias, tryFiles = []] = STATIC.map(
      (name) => selected.find((one) => one.name === name)?.args,
    );
    return { type: 'static', root: root?.[0] ?? null, alias: alias?.[0] ?? null, tryFiles };
  },
  write(value, selected) {
    if (value === null) return [];
    if (value.type === 'proxy') return [['proxy_pass', value.url]];
    if (value.type !== 'static') return [[`${value.type}_pass`, value.address]];
    const { root, alias, tryFiles } = value;
    const folder = [...(root ? [['root', root]] : []), ...(alias ? [['alias', alias]] : [])];
    const tries = tryFiles.length > 0 ? [['try_files', ...tryFiles]] : [];
    return selected[0]?.name === 'try_files' ? [...tries, ...folder] : [...folder, ...tries];
  },
};

const directives: Field<string[]> = {
  select(section) {
    const handled = handlerDirectives(section);
    return section.own.filter((child) => child.name !== 'rewrite' && !handled.includes(child));
  },
  read: (selected) => selected.map((directive) => decode(sourceOf(directive))),
  write: (sources) => sources.map(freeStatement),
  position: 'last',
};

/** Free directives come before the handler, as which of them are free depends on the handler they were read with. */
export const LOCATION: Fields<Omit<Location, 'match' | 'path'>> = {
  rewrites: itemsField(({ own }) => own.filter(({ name }) => name === 'rewrite'), readRewrite, writeRewrite),
  directives,
  handler,
};

/** Beside a pass, `root` and `try_files` serve that pass, and count as free directives. */
function handlerDirectives({ own }: Section): Directive[] {
  const pass = own.find(({ name }) => PASSES.includes(name));
  return pass ? [pass] : own.filter(({ name }) => STATIC.includes(name));
}

function readRewrite([pattern = '', replacement = '', flag]: string[]): Rewrite {
  return { pattern, replacement, flag: (flag ?? null) as Rewrite['flag'] };
}

function writeRewrite({ pattern, replacement, flag }: Rewrite): string[] {
  return ['rewrite', pattern, replacement, ...(flag ? [flag] : [])];
}

/** Parsed by itself, so that it cannot close the location or comment out what follows it. */
function freeStatement(text: string, index: number): Statement {
  const source = text.trim();
  const refuse = (reason: string) => new EditError('invalid', `Free directive ${index + 1}: ${reason}`);
  try {
    const [first] = parse(Buffer.from(source)).directives;
    if (first?.start === 0 && first.end === Buffer.byteLength(source)) return { source };
  } catch (error) {
    throw error instanceof NginxSyntaxError ? refuse(error.reason) : error;
  }
  throw refuse('it must be exactly one directive, with no comment around it');
}
