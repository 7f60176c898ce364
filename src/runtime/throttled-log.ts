import type { Logger } from './log.ts';

const MAX_MESSAGES = 100;

/**
 * Logs each distinct message at most once a second, and says in `repeats` how many it left out since.
 * Without it, an outage would turn every request into a write.
 */
export function throttled(log: Logger): Logger {
  const seen = new Map<string, { at: number; repeats: number }>();
  const method = (level: keyof Logger) => (fields: object, message: string) => {
    const now = performance.now();
    const last = seen.get(message);
    if (last && now - last.at < 1000) return void last.repeats++;
    if (seen.size >= MAX_MESSAGES) seen.clear();
    seen.set(message, { at: now, repeats: 0 });
    log[level](last?.repeats ? { ...fields, repeats: last.repeats } : fields, message);
  };
  return { debug: method('debug'), info: method('info'), warn: method('warn'), error: method('error') };
}
