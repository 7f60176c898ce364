/** A guard that is gone or weaker, in a few words that hold no secret. */
export interface Finding {
  guard: string;
  /** It changes, and the files do not say whether that weakens it. */
  isUnsure?: boolean;
}

export const lost = (guard: string): Finding => ({ guard });
export const unsure = (guard: string): Finding => ({ guard, isUnsure: true });
