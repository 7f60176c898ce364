import { Configuration } from '../syntax/configuration.ts';
import type { ConfigTree } from '../syntax/tree.ts';
import { type Fields, numberField, readFields, switchField, textField, updateFields } from './fields.ts';
import type { Settings } from './schemas.ts';
import { blockNamed, Section } from './section.ts';

type Part<Key extends keyof Settings> = Fields<Pick<Settings, Key>>;

const MAIN: Part<'user' | 'workerProcesses' | 'workerShutdownTimeout' | 'errorLog'> = {
  user: textField('user'),
  workerProcesses: textField('worker_processes'),
  workerShutdownTimeout: textField('worker_shutdown_timeout'),
  errorLog: textField('error_log'),
};

const EVENTS: Part<'workerConnections'> = { workerConnections: numberField('worker_connections') };

const HTTP: Fields<Omit<Settings, keyof typeof MAIN | keyof typeof EVENTS>> = {
  accessLog: textField('access_log'),
  keepaliveTimeout: textField('keepalive_timeout'),
  clientMaxBodySize: textField('client_max_body_size'),
  sendfile: switchField('sendfile'),
  gzip: switchField('gzip'),
  serverTokens: switchField('server_tokens'),
};

export function readSettings(configuration: Configuration): Settings {
  return {
    ...readFields(MAIN, new Section(configuration)),
    ...readBlock(EVENTS, configuration, 'events'),
    ...readBlock(HTTP, configuration, 'http'),
  };
}

export function updateSettings(tree: ConfigTree, settings: Partial<Settings>): ConfigTree {
  const before = readSettings(new Configuration(tree));
  // A block that is missing matters only if one of its settings changes.
  const changes: Partial<Settings> = Object.fromEntries(
    Object.entries(settings).filter(([key, value]) => value !== before[key as keyof Settings]),
  );
  const withMain = updateFields(tree, (configuration) => new Section(configuration), MAIN, changes);
  const withEvents = updateFields(withMain, blockNamed('events'), EVENTS, changes);
  return updateFields(withEvents, blockNamed('http'), HTTP, changes);
}

function readBlock<Form>(fields: Fields<Form>, configuration: Configuration, name: string): Form {
  const [block] = configuration.find(name);
  if (block) return readFields(fields, new Section(configuration, block));
  return Object.fromEntries(Object.keys(fields).map((key) => [key, null])) as Form;
}
