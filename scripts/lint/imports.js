import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const SRC = fileURLToPath(new URL('../../src', import.meta.url));
const IMPORTS =
  'ImportDeclaration, ImportExpression, TSImportType, ExportAllDeclaration, ExportNamedDeclaration';

const pathIn = (file) => relative(SRC, file).split(sep);

/** Calls `check` with each file of ours that a file imports, dynamic and type imports included. */
function onImports(filename, check) {
  return {
    [IMPORTS]({ source, importKind, exportKind }) {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      check(resolve(dirname(filename), source.value), source, (importKind ?? exportKind) === 'type');
    },
  };
}

/** Keeps imports between the parts of src/ going one way. */
const boundaries = {
  meta: {
    type: 'problem',
    schema: [{ type: 'object', required: ['mayUse', 'shared', 'free'] }],
    messages: { crossed: '{{from}} may not import {{to}}; it may use {{allowed}}. See eslint.config.js.' },
  },
  create({ filename, options: [{ mayUse, shared, free, typesOnly = [], portable = [] }], report }) {
    const [from] = pathIn(filename);
    if (free.includes(from)) return {};
    const takesTypes = typesOnly.includes(from);
    const allowed = takesTypes ? ['only `import type`'] : [...shared, ...(mayUse[from] ?? [])];
    return onImports(filename, (file, node, isType) => {
      const [to] = pathIn(file);
      if (portable.includes(pathIn(file).join('/'))) return;
      if ((takesTypes && isType) || to === from || allowed.includes(to)) return;
      report({ node, messageId: 'crossed', data: { from, to, allowed: allowed.join(', ') } });
    });
  },
};

/** Inside one part, each folder or loose file may import only those that are listed before it. */
const layers = {
  meta: {
    type: 'problem',
    schema: [{ type: 'object', additionalProperties: { type: 'array' } }],
    messages: {
      upwards: '{{from}} may not import {{to}}, which comes after it. See eslint.config.js.',
      unlisted: 'Give {{from}} its place among the layers in eslint.config.js.',
    },
  },
  create({ filename, options: [byPart], report }) {
    const [part, from] = pathIn(filename);
    const order = byPart[part];
    if (!order) return {};
    if (!order.includes(from))
      return { Program: (node) => report({ node, messageId: 'unlisted', data: { from } }) };
    return onImports(filename, (file, node) => {
      const [toPart, to] = pathIn(file);
      if (toPart === part && order.indexOf(to) > order.indexOf(from))
        report({ node, messageId: 'upwards', data: { from, to } });
    });
  },
};

const known = new Map();

function importsOf(file) {
  if (!known.has(file)) {
    const text = /\.tsx?$/.test(file) && existsSync(file) ? readFileSync(file, 'utf8') : '';
    const names = ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName);
    known.set(
      file,
      names.filter((name) => name.startsWith('.')).map((name) => resolve(dirname(file), name)),
    );
  }
  return known.get(file);
}

/** The shortest chain of imports from `start` to `end`. */
function wayBetween(start, end) {
  const ways = new Map([[start, [start]]]);
  for (const [file, way] of ways) {
    if (file === end) return way;
    for (const next of importsOf(file)) if (!ways.has(next)) ways.set(next, [...way, next]);
  }
  return undefined;
}

/** Unlike the usual rule, this one counts types: a reader has to follow those too. */
const noCircle = {
  meta: { type: 'problem', schema: [], messages: { circle: 'This import closes a circle: {{way}}' } },
  create: ({ filename, report }) =>
    onImports(filename, (file, node) => {
      const way = wayBetween(file, filename)?.map((each) => relative(SRC, each));
      if (way) report({ node, messageId: 'circle', data: { way: way.join(' > ') } });
    }),
};

export const importRules = { boundaries, layers, 'no-circle': noCircle };
