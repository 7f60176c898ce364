const MIB = 1024 * 1024;

export const LIMITS = {
  fileBytes: 16 * MIB,
  treeBytes: 32 * MIB,
  files: 10_000,
  pathBytes: 1024,
  blockDepth: 64,
  includeDepth: 32,
  /** In all the files that nginx reads. Parsed, each takes far more memory than its bytes. */
  words: 1_000_000,
  /** Counted with includes filled in, since a few small files can multiply into billions. */
  directives: 1_000_000,
  /** nginx reads a word or a comment through one buffer of this size. */
  wordBytes: 4096,
} as const;

export function inMebibytes(bytes: number): string {
  return `${bytes / MIB} MiB`;
}
