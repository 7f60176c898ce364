import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import reactHooks from 'eslint-plugin-react-hooks';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { importRules } from './scripts/lint/imports.js';

/**
 * The parts of src/ that each part may import, besides runtime/. cli/, testing/ and the entry points may import all.
 * console/ runs in a browser, so it may import any part's types, and of code only the `portable` files.
 */
const MAY_USE = {
  runtime: [],
  // Only upstream/settings.ts, which imports nothing.
  config: ['upstream'],
  discovery: [],
  auth: [],
  compare: [],
  upstream: ['discovery'],
  registry: ['discovery'],
  gateway: ['config', 'auth', 'discovery', 'upstream'],
  nginx: ['auth', 'discovery', 'upstream'],
  'config-server': ['config'],
  features: ['gateway', 'compare', 'config', 'auth', 'discovery', 'upstream'],
  app: [
    'features',
    'compare',
    'gateway',
    'config',
    'auth',
    'discovery',
    'upstream',
    'registry',
    'nginx',
    'config-server',
  ],
};

/** Each may import only those before it. */
const LAYERS = {
  gateway: [
    ...[
      'http',
      'routing',
      'guards',
      'listener',
      'request',
      'proxy',
      'built-in',
      'observe',
      'plugins',
      'explain',
    ],
    ...[
      'snapshot-builder.ts',
      'reload',
      'app.ts',
      'data-plane.ts',
      'engine.ts',
      'actuator',
      'workers',
      'gateway.ts',
      'console',
    ],
  ],
};

const UNUSED = { argsIgnorePattern: '^_', ignoreRestSiblings: true };

/** A member with an underscore, however it is reached, and those of Node's that are private without one. */
const PRIVATE_NAME = '/^(_|shouldKeepAlive$|assignSocket$)/';
const PRIVATE_MEMBERS = [
  `MemberExpression[computed=false] > Identifier.property[name=${PRIVATE_NAME}]`,
  `MemberExpression > Literal.property[value=${PRIVATE_NAME}]`,
  `ObjectPattern > Property > Identifier.key[name=${PRIVATE_NAME}]`,
  `CallExpression[callee.object.name=/^(Object|Reflect)$/] > Literal[value=${PRIVATE_NAME}]`,
].map((selector) => ({
  selector,
  message: "Use a library's private part only in src/runtime/internals/, with its reason and a test.",
}));

export default defineConfig(
  globalIgnores(['dist/', '.cache/', '**/.gatewright/', '**/target/']),
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ['error', 'smart'],
      'prefer-const': 'error',
      'no-unused-vars': ['error', UNUSED],
    },
  },
  {
    files: ['**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommended],
    rules: { '@typescript-eslint/no-unused-vars': ['error', UNUSED] },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { gatewright: { rules: importRules } },
    rules: {
      'gatewright/no-circle': 'error',
      'gatewright/layers': ['error', LAYERS],
      'gatewright/boundaries': [
        'error',
        {
          mayUse: MAY_USE,
          shared: ['runtime'],
          free: ['cli', 'testing', 'index.ts', 'client.ts', 'testing.ts'],
          typesOnly: ['console'],
          portable: ['runtime/errors.ts'],
        },
      ],
    },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/runtime/internals/**', 'src/console/**'],
    rules: { 'no-restricted-syntax': ['error', ...PRIVATE_MEMBERS] },
  },
  {
    files: ['src/console/**/*.{ts,tsx}'],
    languageOptions: { globals: globals.browser },
    plugins: { 'react-hooks': reactHooks },
    rules: {
      'react-hooks/rules-of-hooks': 'error',
      'react-hooks/exhaustive-deps': 'error',
      'no-restricted-syntax': [
        'error',
        { selector: 'JSXAttribute[name.name="dangerouslySetInnerHTML"]', message: "Users' text stays text." },
      ],
    },
  },
);
