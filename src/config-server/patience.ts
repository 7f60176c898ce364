/** How long a request waits for a fetch when there is a copy to answer from. */
const PATIENCE = 3000;

/** Resolves when `work` does, or sooner if that takes long. The work goes on. */
export async function waitBriefly(work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE)))]);
  clearTimeout(timer);
}
