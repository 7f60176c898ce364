const KEY_LENGTH = 22;

/**
 * The end of a signed or sealed text, which is its signature or tag. It is far quicker to look up than the
 * whole, but anyone can copy it, so compare the whole text with what it finds.
 */
export function cacheKeyOf(text: string): string {
  return text.slice(-KEY_LENGTH);
}
