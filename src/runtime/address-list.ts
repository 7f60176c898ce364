import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

type Range = [ipaddr.IPv4 | ipaddr.IPv6, number];

/** An address, or a CIDR range such as `10.0.0.0/8`. Gives nothing for any other text. */
export function parseRange(text: string): Range | undefined {
  const [, address = '', bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  if (!isIP(address)) return undefined;
  const width = isIP(address) === 4 ? 32 : 128;
  const length = bits === undefined ? width : Number(bits);
  const parsed = ipaddr.process(address);
  // `::ffff:10.0.0.0/104` is `10.0.0.0/8`.
  const ownLength = parsed.kind() === 'ipv4' ? length - (width - 32) : length;
  return length <= width && ownLength >= 0 ? [parsed, ownLength] : undefined;
}

/** Addresses and CIDR ranges, IPv4 and IPv6. */
export class AddressList {
  readonly #ranges: Range[];

  constructor(ranges: readonly string[]) {
    this.#ranges = ranges.map((text) => {
      const range = parseRange(text);
      if (!range) throw new TypeError(`${text} is no address or CIDR range`);
      return range;
    });
  }

  has(address: string): boolean {
    if (this.#ranges.length === 0 || !isIP(address)) return false;
    const parsed = ipaddr.process(address);
    return this.#ranges.some(
      ([start, length]) => start.kind() === parsed.kind() && parsed.match(start, length),
    );
  }
}
