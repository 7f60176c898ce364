// The config server's back ends other than git and folders.
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { httpUrl } from './http-values.ts';
import { duration, filePath, flag, integer, list, matching, scalar, text, trimmed } from './values.ts';

const SVN_URL = /^(https?|svn|svn\+ssh):\/\/([\w.%-]+@)?[\w[][^\s/{}@]*(\/[^{}]*)?$/i;

export const secret = scalar('text that is not empty', (value) => value || undefined);
export const oneLine = text.refine((value) => !/[\0\r\n]/.test(value), 'expected one line of text');

export const searchPath = trimmed(
  'a folder inside the repository, such as {application} or teams/*',
  (value) => (value.split('/').includes('..') ? undefined : value),
);

/** It goes into a header, and the refusal does not quote it. */
const token = text
  .transform((value) => value.trim())
  .refine((value) => /^[!-~]+$/.test(value), 'expected a token, without spaces');

const vaultPath = trimmed('a path in Vault, such as secret or teams/shop', (value) =>
  value.split('/').some((part) => /^\.\.?$/.test(part)) ? undefined : value.replace(/^\/+|\/+$/g, ''),
);

/** Lets the one setting that a back end needs stand for all of them. */
export function orOnly<T extends z.ZodType>(name: string, value: z.ZodType<string>, full: T) {
  return z.union([value.transform((one) => ({ [name]: one }) as z.output<T>), full]);
}

export function svn(folder: Folder) {
  const isPath = (uri: string) => /^(file:|[a-z]:[\\/]|[^:]+$)/i.test(uri);
  // Spring's `file:///./repo` is relative.
  const toUrl = (path: string) =>
    /^file:\/\/(?!\/\.\/)/.test(path)
      ? path
      : pathToFileURL(folder.resolve(path.replace(/^file:(\/\/\/)?/, ''))).href;
  const uri = text
    .transform((value) => value.trim().replace(/(?<=[^/])\/+$/, ''))
    .refine(
      (value) => isPath(value) || SVN_URL.test(value),
      'expected a path, or a URL such as https://host/svn/config, without a password or placeholders',
    )
    .transform((value) => (isPath(value) ? toUrl(value) : value));
  const full = z.object({
    uri: uri.describe(
      'The folder that holds trunk, branches and tags. All of it is checked out into the data folder.',
    ),
    username: oneLine.optional().describe('For the repository.'),
    password: oneLine.optional().describe('For the repository.'),
    skipSslValidation: flag.optional().describe("Accept any server's certificate."),
    defaultLabel: searchPath
      .optional()
      .describe('The label for requests that name none. Default trunk. An empty one is the folder at uri.'),
    searchPaths: list(searchPath).optional().describe("Folders to search besides the label's own."),
    pollInterval: duration.optional().describe('Time between updates. Default 10s, or 1s for a path.'),
    timeout: duration.optional().describe('The longest that an update may take. Default 1m.'),
  });
  return orOnly('uri', uri, full);
}

export function vault(folder: Folder) {
  const appRole = z.object({
    roleId: secret.optional().describe('Without it, role and token fetch it.'),
    secretId: secret.optional().describe('Without it, role and token make one, if they are set.'),
    role: vaultPath.optional().describe("The role's name."),
    path: vaultPath.optional().describe('Where AppRole is mounted. Default approle.'),
  });
  const kubernetes = z.object({
    role: secret.describe("The role's name in Vault."),
    tokenFile: filePath(folder).optional().describe("Default: the pod's service account token."),
    path: vaultPath.optional().describe('Where the method is mounted. Default kubernetes.'),
  });
  const full = z
    .object({
      url: httpUrl.describe('Such as https://vault.example.com:8200.'),
      token: token
        .optional()
        .describe(
          "The server's own token, which it renews at half its lease. Without this or another login, each client sends X-Config-Token.",
        ),
      appRole: appRole.optional().describe('Log in by AppRole.'),
      kubernetes: kubernetes.optional().describe("Log in with a pod's service account."),
      namespace: matching('a namespace', /^[!-~]*$/)
        .optional()
        .describe('Sent as X-Vault-Namespace.'),
      backend: vaultPath.optional().describe('Where the KV engine is mounted. Default secret.'),
      kvVersion: integer(1, 2).optional().describe("The KV engine's version. Default 1."),
      pathToKey: vaultPath.optional().describe('With version 2: a folder that holds all the secrets.'),
      defaultKey: vaultPath.optional().describe('The secret that all applications get. Default application.'),
      profileSeparator: matching('a separator such as , or /', /^(?!.*\.\/|.*\/\.).+$/)
        .optional()
        .describe('Between application and profile. Default a comma.'),
      enableLabel: flag.optional().describe('Read application,profile,label.'),
      defaultLabel: vaultPath.optional().describe('With enableLabel. Default main.'),
      fullKeyPath: flag.optional().describe("Put backend into the sources' names."),
      ca: filePath(folder).optional().describe('A PEM file of the authorities to trust.'),
      skipSslValidation: flag.optional().describe("Accept any server's certificate."),
      timeout: duration.optional().describe('For each call. Default 5s.'),
    })
    .refine(({ appRole, kubernetes }) => !appRole || !kubernetes, 'takes appRole or kubernetes, not both')
    .refine(
      ({ appRole }) => !appRole || (appRole.roleId ?? appRole.role),
      'appRole needs roleId, or else role and a token that may read it',
    );
  return orOnly('url', httpUrl, full);
}

/** The statement with PostgreSQL's `$1` for each of JDBC's `?`, and how many there are. */
export function numberParameters(sql: string): { text: string; count: number } {
  const tokens =
    /(?<![\w$])[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|--[^\n]*|\/\*.*?\*\/|(?<![\w$])(\$\w*\$).*?\1|\?\??/gs;
  let count = 0;
  const text = sql.replace(tokens, (one) => (one === '?' ? ` $${++count} ` : one === '??' ? '?' : one));
  return { text, count };
}

const databaseUrl = text
  .transform((value) => value.trim())
  .refine(
    (value) => /^(jdbc:postgresql:|postgres(ql)?:\/\/|$)/.test(value),
    'expected a URL such as jdbc:postgresql://host:5432/config; PostgreSQL is the only database',
  );

const database = z.object({
  url: databaseUrl
    .optional()
    .describe(
      'A PostgreSQL URL, such as jdbc:postgresql://host/config. It may list several hosts, and have user, password, currentSchema, options, ssl, sslmode, and PEM files in sslrootcert, sslcert and sslkey.',
    ),
  username: text.optional().describe('For the database.'),
  password: text.optional().describe('For the database.'),
});

export const compositeDefaults = z.object({
  jdbc: database.optional().describe('The database.'),
  vault: z.object({ token: token.optional().describe("The server's own token.") }).optional(),
});

export function jdbc() {
  const sql = (count: number, meaning: string) =>
    text.refine((value) => numberParameters(value).count === count, `expected SQL with a ? for ${meaning}`);
  const full = database.extend({
    sql: sql(3, 'the application, the profile and the label')
      .optional()
      .describe(
        'Selects keys and values. Its three ? are bound to the application, the profile and the label. Default: SELECT "KEY", "VALUE" from PROPERTIES where APPLICATION=? and PROFILE=? and LABEL=?',
      ),
    sqlWithoutProfile: sql(2, 'the application and the label')
      .optional()
      .describe(
        'Selects the values for every profile, by application and label. By default these are the rows whose profile is null. With only sql set, or with unquoted key and value columns, they are the rows of the profile default.',
      ),
    defaultLabel: secret.optional().describe('The label for requests that name none. Default master.'),
    timeout: duration.optional().describe('For a connection, and for each statement. Default 10s.'),
  });
  return orOnly('url', databaseUrl, full);
}

export type SvnConfig = z.output<ReturnType<typeof svn>>;
export type VaultConfig = z.output<ReturnType<typeof vault>>;
export type JdbcConfig = z.output<ReturnType<typeof jdbc>>;
