import type { AntPattern } from './ant-pattern.ts';

interface Node<Entry> {
  children?: Map<string, Node<Entry>>;
  entries: { position: number; entry: Entry }[];
}

/**
 * Finds the first of many patterns that matches. Each is filed under its leading literal segments,
 * so a lookup tries only the patterns that begin as the path does.
 */
export class PatternIndex<Entry extends { pattern: AntPattern }> {
  readonly #root: Node<Entry> = { entries: [] };

  constructor(entries: readonly Entry[]) {
    entries.forEach((entry, position) => {
      let node = this.#root;
      for (const segment of entry.pattern.literalStart) {
        const children = (node.children ??= new Map<string, Node<Entry>>());
        node = children.get(segment) ?? { entries: [] };
        children.set(segment, node);
      }
      node.entries.push({ position, entry });
    });
  }

  /** The earliest entry, among those that begin as `segments` do, that `accepts`. */
  first(segments: readonly string[], accepts: (entry: Entry) => boolean): Entry | undefined {
    let best: Entry | undefined;
    let bestPosition = Infinity;
    let node: Node<Entry> | undefined = this.#root;
    for (let depth = 0; node; depth++) {
      for (const { position, entry } of node.entries) {
        if (position > bestPosition) break;
        if (!accepts(entry)) continue;
        best = entry;
        bestPosition = position;
      }
      const segment = segments[depth];
      node = segment === undefined ? undefined : node.children?.get(segment);
    }
    return best;
  }
}
