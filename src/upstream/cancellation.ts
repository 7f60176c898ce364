/** Stops the one call in flight. It stands in for AbortController, which is too dear to make per request. */
export class Cancellation {
  reason: Error | undefined;
  /** Set by whoever is doing the work now; each attempt replaces the last one's. */
  onCancel: ((reason: Error) => void) | undefined;

  cancel(reason: Error): void {
    if (this.reason) return;
    this.reason = reason;
    this.onCancel?.(reason);
  }
}
