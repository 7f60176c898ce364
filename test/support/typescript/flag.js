const REGISTER = import.meta.resolve('./register.js');

/** With this flag, Node runs the TypeScript in src/: from the bundle of that name, or else file by file. */
export function typescriptFlag(bundle) {
  return `--import=${REGISTER}${bundle ? `?bundle=${bundle}` : ''}`;
}

export const TYPESCRIPT = typescriptFlag(process.env.SOURCE_BUNDLE);

/** Goes with that flag where there is room for two, and saves Node 20 a thread: see register.js. */
export const QUICK_HOOKS = process.versions.node.startsWith('20.') ? ['--expose-internals'] : [];
