import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const SRC = fileURLToPath(new URL('../../src', import.meta.url));

const partOf = (file) => relative(SRC, file).split(sep)[0];

/** An ESLint rule that keeps imports between the parts of src/ going one way, dynamic and type imports included. */
export const importBoundaries = {
  meta: {
    type: 'problem',
    schema: [{ type: 'object', required: ['mayUse', 'shared', 'free'] }],
    messages: { crossed: '{{from}} may not import {{to}}; it may use {{allowed}}. See eslint.config.js.' },
  },
  create({ filename, options: [{ mayUse, shared, free, typesOnly = [] }], report }) {
    const from = partOf(filename);
    if (free.includes(from)) return {};
    const takesTypes = typesOnly.includes(from);
    const allowed = takesTypes ? ['only `import type`'] : [...shared, ...(mayUse[from] ?? [])];

    function check({ source, importKind, exportKind }) {
      if (takesTypes && (importKind ?? exportKind) === 'type') return;
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const to = partOf(resolve(dirname(filename), source.value));
      if (to === from || allowed.includes(to)) return;
      report({ node: source, messageId: 'crossed', data: { from, to, allowed: allowed.join(', ') } });
    }

    return {
      'ImportDeclaration, ImportExpression, TSImportType, ExportAllDeclaration, ExportNamedDeclaration':
        check,
    };
  },
};
