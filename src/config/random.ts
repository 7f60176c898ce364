import { randomBytes, randomUUID } from 'node:crypto';

/** Kept for the life of the process, so that a reload changes no instance id or port. */
const drawn = new Map<string, string>();

/** The value of a placeholder such as `random.uuid` or `random.int(1,10)`. `site` names where it stands. */
export function randomValue(name: string, site: string): string | undefined {
  const id = `${site} ${name}`;
  const value = drawn.get(id) ?? draw(name);
  if (value !== undefined) drawn.set(id, value);
  return value;
}

function draw(name: string): string | undefined {
  if (name === 'random.uuid') return randomUUID();
  if (name === 'random.value') return randomBytes(16).toString('hex');
  const match = /^random\.(int|long)(?:[([](?:(-?\d{1,19}), ?)?(-?\d{1,19})[)\]])?$/.exec(name);
  if (!match) return undefined;

  const [, type, min = '0', max] = match;
  const bits = randomBytes(8).readBigUInt64BE();
  if (max === undefined) return String(BigInt.asIntN(type === 'int' ? 32 : 64, bits));
  const range = BigInt(max) - BigInt(min);
  return range > 0n ? String(BigInt(min) + (bits % range)) : undefined;
}
