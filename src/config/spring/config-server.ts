import { splitCommas } from '../property.ts';
import { honoured, ignored, noMeaning, unsupported } from './rule.ts';
import type { Exception, Rule, RuleContext, Translation } from './rule.ts';

const SERVER = 'spring.cloud.config.server';
const key = (name: string) => `${SERVER}.${name}`;

type Unless = NonNullable<Translation['unless']>;

const REPOSITORY_KEYS = [
  'uri',
  'username',
  'password',
  'skipSslValidation',
  'privateKey',
  'hostKey',
  'hostKeyAlgorithm',
  'strictHostKeyChecking',
  'defaultLabel',
  'tryMasterBranch',
  'searchPaths',
];
const CHECKOUT_KEYS = ['basedir', 'cloneOnStart', 'forcePull', 'deleteUntrackedBranches'];

const ENCRYPT_KEYS = [
  'key',
  'salt',
  ...['location', 'password', 'alias', 'secret'].map((name) => `keyStore.${name}`),
  ...['algorithm', 'strong', 'salt'].map((name) => `rsa.${name}`),
];

/** Whether the file sets up a config server, in either spelling. */
function isConfigServerFile({ properties, hasSection }: RuleContext): boolean {
  const backEnds = ['git.uri', 'native.searchLocations', 'composite[0].type'];
  return hasSection('configServer') || backEnds.some((name) => properties.text(key(name)) !== undefined);
}

const withServer: Unless = (context) =>
  !isConfigServerFile(context) && {
    verdict: 'unsupported',
    note: 'the config server is off, as it has no git repository or folder',
  };

/** Spring picks its back end by profile, so a file may hold keys for one that is not in use. */
function chosenAs(backEnd: 'git' | 'native'): Unless {
  return ({ properties }) => {
    const profiles = splitCommas(properties.text('spring.profiles.active') ?? '');
    const other = backEnd === 'git' ? 'native' : 'git';
    const isOtherChosen =
      profiles.includes(other) || (other === 'git' && properties.text(key('git.uri')) !== undefined);
    const isOff = isOtherChosen && !profiles.includes(backEnd);
    return isOff && { verdict: 'no-meaning', note: `the ${other} back end is in use` };
  };
}

function typedAs(type: 'git' | 'native'): Unless {
  const exception: Exception = { verdict: 'unsupported', note: `only a ${type} back end has this setting` };
  return ({ properties, names }) =>
    properties.text(key(`composite[${names.index}].type`))?.trim() !== type && exception;
}

function repositoryRules(from: string, to: string, unless: Unless): Rule[] {
  return [
    ...REPOSITORY_KEYS.map((name) => honoured(`${from}.${name}`, `${to}.${name}`, { unless })),
    honoured(`${from}.refreshRate`, `${to}.pollInterval`, { unless, convert: refreshRate }),
    ...noMeaning('nothing is checked out', ...CHECKOUT_KEYS.map((name) => `${from}.${name}`)),
    ...noMeaning('reads do not wait for a slow remote', `${from}.timeout`),
    ...noMeaning("the keys given come before ssh's own settings", `${from}.ignoreLocalSshSettings`),
  ];
}

/** In seconds. To Spring, 0 is a fetch for each request, and less is never. */
function refreshRate({ text }: RuleContext): string {
  return Number(text) < 0 ? '24d' : `${Number(text) === 0 ? 1 : text.trim()}s`;
}

function gitRules(from: string, to: string, unless: Unless): Rule[] {
  const [fromRepo, toRepo] = [`${from}.repos.{repo}`, `${to}.repos.{repo}`];
  return [
    ...repositoryRules(from, to, unless),
    ...repositoryRules(fromRepo, toRepo, unless),
    honoured(`${fromRepo}.pattern`, `${toRepo}.pattern`, { unless }),
    honoured(fromRepo, toRepo, { unless }),
  ];
}

const whenOn = (pattern: string, shortKey: string) =>
  honoured(pattern, `configServer.${shortKey}`, { unless: withServer });

export const configServerRules: Rule[] = [
  ...gitRules(key('git'), 'configServer.git', chosenAs('git')),
  honoured(key('native.searchLocations'), 'configServer.folder', { unless: chosenAs('native') }),
  honoured(key('native.defaultLabel'), 'configServer.defaultLabel', { unless: chosenAs('native') }),

  ...gitRules(key('composite.{index}'), 'configServer.composite.{index}.git', typedAs('git')),
  honoured(key('composite.{index}.searchLocations'), 'configServer.composite.{index}.folder', {
    unless: typedAs('native'),
  }),
  honoured(key('composite.{index}.type'), undefined, {
    unless: ({ text }) =>
      !/^(git|native)$/.test(text.trim()) && {
        verdict: 'unsupported',
        note: 'the back ends are git and native',
        // Services would start without their secrets.
        isFatal: true,
      },
  }),

  ...['defaultLabel', 'acceptEmpty'].map((name) => whenOn(key(name), name)),
  whenOn(key('overrides.**'), 'overrides'),
  ...['enabled', 'plainTextEncrypt', 'prefixInvalidProperties'].map((name) =>
    whenOn(key(`encrypt.${name}`), `encrypt.${name}`),
  ),
  ...ENCRYPT_KEYS.map((name) => whenOn(`encrypt.${name}`, `encrypt.${name}`)),
  ...noMeaning("a key store's type is read from the file", 'encrypt.keyStore.type'),
  ...ignored('encrypt.**'),

  honoured(key('prefix'), undefined, {
    unless: ({ text }) =>
      !/^\/?config\/?$/.test(text.trim()) && { verdict: 'unsupported', note: 'the path is always /config' },
  }),
  ...noMeaning('health shows how the last fetch went', key('health.**')),
  ...unsupported('list the back ends under composite, in their order', key('git.order'), key('native.order')),
  ...unsupported('the config server has no such setting', key('**')),
];
