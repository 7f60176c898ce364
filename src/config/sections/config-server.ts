import { z } from 'zod';
import type { Folder } from '../folder.ts';
import {
  compositeDefaults,
  jdbc,
  oneLine,
  orOnly,
  searchPath,
  secret,
  svn,
  vault,
} from './config-back-ends.ts';
import { address, pathPrefix, serviceId } from './http-values.ts';
import { checkAccess, privatePortKeys } from './private-port.ts';
import { duration, flag, integer, list, matching, oneOf, port, text, trimmed } from './values.ts';

const URL_FORM = /^(https?|ssh|git):\/\/([^\s/]*@)?[\w[][^\s/{}@]*\/\S*$/i;
const SCP_FORM = /^(\w[\w.-]*@)?\w[\w.-]+:(?![:-]|\/\/)\S+$/;
const PATH_FORM = /^(file:|[a-z]:[\\/]|[^:]+$)/i;

const label = matching('a branch, a tag or a commit', /^[^\s-]\S*$/);

/** Takes Spring's forms too. What was on the class path is looked for beside the configuration file. */
function toPath(folder: Folder, location: string): string {
  return folder.resolve(location.replace(/^(optional:)?(file:(\/\/)?|classpath:\/*)?/, ''));
}

function location(folder: Folder) {
  return trimmed('a path', (value) => (value ? toPath(folder, value) : undefined));
}

/** The refusal does not quote the value, which may hold a password. */
function gitUri(folder: Folder) {
  const isRemote = (uri: string) => (URL_FORM.test(uri) && URL.canParse(uri)) || SCP_FORM.test(uri);
  const absolute = (uri: string) => (/^file:\//.test(uri) ? uri : toPath(folder, uri));
  return text
    .transform((uri) => uri.trim())
    .refine(
      (uri) => PATH_FORM.test(uri) || isRemote(uri),
      'expected a path, or a git URL such as https://host/team/config.git, with placeholders in its path only',
    )
    .transform((uri) => (PATH_FORM.test(uri) ? absolute(uri) : uri));
}

function repository(folder: Folder) {
  return z.object({
    uri: gitUri(folder).describe('A URL or a path. It may hold {application}, {profile} and {label}.'),
    username: oneLine.optional().describe('For HTTP.'),
    password: oneLine.optional().describe('For HTTP: a password or an access token.'),
    skipSslValidation: flag.optional().describe("Accept any server's certificate."),
    privateKey: secret.optional().describe("For SSH: the key's text. Default: what ssh finds."),
    passphrase: oneLine.optional().describe('For SSH: opens the key.'),
    knownHostsFile: location(folder).optional().describe("For SSH: in place of ssh's own."),
    hostKey: matching('a public key in base64', /^[\w+/=]+$/)
      .optional()
      .describe("For SSH: the server's key. Default: ssh's known hosts."),
    hostKeyAlgorithm: matching('a key type such as ssh-ed25519', /^[\w@.-]+$/)
      .optional()
      .describe('The type of hostKey. Default ssh-rsa.'),
    strictHostKeyChecking: flag.optional().describe('Refuse an unknown SSH server. Default true.'),
    defaultLabel: label.optional().describe('The label for requests that name none. Default main.'),
    tryMasterBranch: flag.optional().describe('Take master where there is no main. Default true.'),
    searchPaths: list(searchPath)
      .optional()
      .describe('Folders to search besides the root. They take *, {application}, {profile} and {label}.'),
    pollInterval: duration
      .optional()
      .describe(
        "Time between fetches. An unknown label also starts one, at most once a second. Spring's refresh-rate 0 becomes 1s. Default 10s, or 1s for a path.",
      ),
    timeout: duration.optional().describe('The longest that a fetch may take. Default 1m.'),
  });
}

function git(folder: Folder) {
  const orUri = <T extends z.ZodType>(full: T) => orOnly('uri', gitUri(folder), full);
  const chosen = repository(folder).extend({
    pattern: list(text).optional().describe('Such as orders-* or */prod. Default: the name of the entry.'),
  });
  const repos = z.record(z.string(), orUri(chosen));
  return orUri(
    repository(folder).extend({
      repos: repos
        .optional()
        .describe(
          'Other repositories. The first whose pattern matches the application, or application/profile, and that has the label, answers.',
        ),
    }),
  );
}

function backEnd(folder: Folder) {
  return z.object({
    git: git(folder).optional().describe('A git repository: its URL or path, or its settings.'),
    folder: list(location(folder)).optional().describe('One folder or several. The last wins.'),
    svn: svn(folder).optional().describe('A Subversion repository: its URL or path, or its settings.'),
    vault: vault(folder).optional().describe("HashiCorp Vault's KV engine: its URL, or its settings."),
    jdbc: jdbc().optional().describe('A PostgreSQL database: its URL, or its settings.'),
  });
}

function encrypt(folder: Folder) {
  const keyStore = z.object({
    location: location(folder).describe('A PKCS#12 or JKS file.'),
    password: text.describe("The store's password."),
    alias: secret.describe('The key for values that name none.'),
    secret: text.optional().describe("The key's password in a JKS file. Default: the store's."),
  });
  const rsa = z.object({
    algorithm: oneOf('default', 'oaep').optional().describe('The padding. default is PKCS#1 v1.5.'),
    strong: flag.optional().describe('AES-GCM in place of AES-CBC.'),
    salt: secret.optional().describe('Default deadbeef.'),
  });
  return z.object({
    key: secret.optional().describe('A passphrase, or an RSA private key in PKCS#1 PEM form.'),
    salt: matching('an even number of hex digits', /^([\da-f]{2})+$/i)
      .optional()
      .describe('For a passphrase. Default deadbeef.'),
    keyStore: keyStore
      .optional()
      .describe(
        'RSA keys. They take the place of key. A value such as {cipher}{key:alias}… chooses another entry.',
      ),
    rsa: rsa.optional().describe("How the key store's keys are used."),
    enabled: flag.optional().describe('When off, clients get {cipher} values as they are. Default true.'),
    plainTextEncrypt: flag.optional().describe('Decrypt inside plain YAML, JSON and .properties files too.'),
    prefixInvalidProperties: flag
      .optional()
      .describe('Serve what cannot be decrypted as invalid.<key>. Default true.'),
  });
}

export function configServer(folder: Folder) {
  const monitor = z.object({
    secret: secret
      .optional()
      .describe(
        "A webhook must carry this secret's SHA-256 signature, or GitLab's token, and then needs no other credentials. busrefresh then needs an admin token or the server's credentials.",
      ),
  });
  const rank = integer(-(2 ** 31), 2 ** 31)
    .optional()
    .describe('The lowest wins. Default 2147483647.');
  const entry = backEnd(folder)
    .extend({ order: rank })
    .refine(hasBackEnd, 'needs git, folder, svn, vault or jdbc');
  const order = z.object({ jdbc: rank, vault: rank, svn: rank, git: rank, folder: rank });
  return backEnd(folder)
    .extend({
      composite: z
        .array(entry)
        .optional()
        .describe('Several back ends. The first wins, but entries with an order come before those without.'),
      defaults: compositeDefaults.optional().describe('For the entries of composite that lack these keys.'),
      order: order.optional().describe('For back ends side by side. Default jdbc, vault, svn, git, folder.'),
      skipMissingLabels: flag
        .optional()
        .describe(
          "Of several back ends, skip those that lack the label, where it would be a 404. Spring's fail-on-composite-error: false sets this, and never hides a back end that is down.",
        ),
      hide: list(text)
        .optional()
        .describe(
          "Paths, from a folder's top, that are never served. They take *. A folder's .git and the data folder are never served either.",
        ),
      includeForDefault: flag
        .optional()
        .describe(
          'Follow spring.profiles.include for the profile default too, as clients before Boot 2.4 expect.',
        ),
      port: port.optional().describe("A port of its own. Without one, it has the registry's only."),
      address: address.optional().describe("That port's address. Default 127.0.0.1."),
      prefix: pathPrefix
        .optional()
        .describe(
          "A path that goes in front of all but /monitor and the actuator, after the context path. Without port, it is a second path on the registry's port.",
        ),
      ...privatePortKeys(folder),
      serviceId: serviceId.optional().describe('Its name in the registry. Default configserver.'),
      defaultLabel: label.optional().describe('For back ends that name none.'),
      overrides: z.record(z.string(), text).optional().describe('Values for every application. They win.'),
      acceptEmpty: flag.optional().describe('When off, an application without files is a 404. Default true.'),
      encrypt: encrypt(folder).optional().describe('The keys for {cipher} values.'),
      monitor: monitor.optional().describe('Push webhooks.'),
    })
    .refine(
      (server) => hasBackEnd(server) || server.composite?.length,
      'needs git, folder, svn, vault, jdbc or composite',
    )
    .refine(
      ({ jdbc, composite = [], defaults }) =>
        [jdbc, ...composite.map((one) => one.jdbc)].every(
          (one) => !one || one.url || (defaults?.jdbc ?? jdbc)?.url,
        ),
      'jdbc needs a url, or spring.datasource.url',
    )
    .superRefine(checkAccess('configServer', 'it serves secrets'))
    .refine(
      ({ port, address, tls }) => port !== undefined || (address ?? tls) === undefined,
      'address and tls need a port too',
    )
    .optional()
    .describe(
      "A Spring Cloud Config server, at /config on the registry's port, and on its own if it has one.",
    );
}

function hasBackEnd({ git, folder, svn, vault, jdbc }: BackEndsConfig): boolean {
  return Boolean(git ?? svn ?? vault ?? jdbc ?? folder?.length);
}

export type ConfigServerConfig = NonNullable<z.output<ReturnType<typeof configServer>>>;
export type BackEndsConfig = z.output<ReturnType<typeof backEnd>>;
export type GitConfig = z.output<ReturnType<typeof git>>;
export type RepositoryConfig = z.output<ReturnType<typeof repository>>;
export type EncryptConfig = z.output<ReturnType<typeof encrypt>>;
