export interface PatchLine {
  kind: 'hunk' | 'same' | 'added' | 'removed' | 'note';
  text: string;
  /** Its number in the old file, and in the new. */
  before?: number;
  after?: number;
}

/** Numbers the lines of a unified diff of one file. */
export function readPatch(patch: string): PatchLine[] {
  const lines: PatchLine[] = [];
  let [before, after] = [0, 0];
  for (const line of patch.split('\n')) {
    const hunk = /^@@ -(\d+)\S* \+(\d+)/.exec(line);
    const text = line.slice(1);
    if (hunk) {
      [before, after] = [Number(hunk[1]), Number(hunk[2])];
      lines.push({ kind: 'hunk', text: line });
    }
    // The file's names come before the first hunk, and look like changed lines.
    if (lines.length === 0) continue;
    if (line[0] === '+') lines.push({ kind: 'added', text, after: after++ });
    if (line[0] === '-') lines.push({ kind: 'removed', text, before: before++ });
    if (line[0] === ' ') lines.push({ kind: 'same', text, before: before++, after: after++ });
    if (line[0] === '\\') lines.push({ kind: 'note', text });
  }
  return lines;
}
