import { type Field, type Fields, itemsField, named, numberField } from './fields.ts';
import type { Upstream } from './schemas.ts';

export type Server = Upstream['servers'][number];

const strategy: Field<Upstream['strategy']> = {
  select: named('least_conn', 'ip_hash', 'random', 'hash'),
  read([directive]) {
    if (!directive) return { type: 'roundRobin' };
    const { name, args } = directive;
    if (name === 'hash') return { type: 'hash', key: args[0] ?? '', consistent: args[1] === 'consistent' };
    if (name === 'random') return { type: 'random', options: args };
    return { type: name === 'ip_hash' ? 'ipHash' : 'leastConnections' };
  },
  write(value) {
    if (value.type === 'hash') return [['hash', value.key, ...(value.consistent ? ['consistent'] : [])]];
    if (value.type === 'random') return [['random', ...value.options]];
    if (value.type === 'roundRobin') return [];
    return [[value.type === 'ipHash' ? 'ip_hash' : 'least_conn']];
  },
  // After `keepalive`, a strategy would switch it off.
  position: 'first',
};

export const UPSTREAM: Fields<Omit<Upstream, 'serviceId'>> = {
  strategy,
  servers: itemsField(named('server'), readServer, writeServer),
  keepalive: numberField('keepalive'),
};

export function readServer([address = '', ...parameters]: string[]): Server {
  const weight = parameters.find((parameter) => /^weight=\d+$/.test(parameter));
  return {
    address,
    weight: weight ? Number(weight.slice('weight='.length)) : 1,
    backup: parameters.includes('backup'),
    down: parameters.includes('down'),
    options: parameters.filter((parameter) => ![weight, 'backup', 'down'].includes(parameter)),
  };
}

function writeServer({ address, weight, backup, down, options }: Server): string[] {
  const parameters = [weight !== 1 && `weight=${weight}`, ...options, backup && 'backup', down && 'down'];
  return ['server', address, ...parameters.filter((parameter) => parameter !== false)];
}
