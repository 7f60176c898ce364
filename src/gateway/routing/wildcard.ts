/**
 * Whether `items` fit `parts`, where a star part takes any run of items and every other part takes one.
 * It only ever returns to the latest star, so no input makes it exponential.
 */
export function fitsWithStars<Part, Item>(
  parts: ArrayLike<Part>,
  items: ArrayLike<Item>,
  star: Part,
  fits: (part: Part, item: Item) => boolean,
): boolean {
  let part = 0;
  let item = 0;
  let starPart = -1;
  let starItem = 0;
  while (item < items.length) {
    if (part < parts.length && parts[part] === star) {
      if (part === parts.length - 1) return true;
      starPart = part++;
      starItem = item;
    } else if (part < parts.length && fits(parts[part] as Part, items[item] as Item)) {
      part++;
      item++;
    } else if (starPart >= 0) {
      part = starPart + 1;
      item = ++starItem;
    } else {
      return false;
    }
  }
  while (part < parts.length && parts[part] === star) part++;
  return part === parts.length;
}

/** `*` stands for any text; everything else for itself. */
export function matchesWildcard(pattern: string, text: string): boolean {
  return fitsWithStars(pattern, text, '*', Object.is);
}
