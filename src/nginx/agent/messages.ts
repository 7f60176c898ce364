import { messageOf } from '../../runtime/errors.ts';
import type { NginxMessage } from '../link/api.ts';
import { NginxSyntaxError } from '../syntax/index.ts';

const LINE = /^(?:nginx: |\d{4}\/\d\d\/\d\d [\d:]{8} )\[(\w+)\] (?:\d+#\d+: )?(.*)$/;
const MAX_MESSAGES = 100;

/** Reads what nginx printed or logged. Paths under `folder` become the names that the release uses. */
export function parseMessages(output: string, folder?: string): NginxMessage[] {
  const messages = new Map<string, NginxMessage>();
  for (const line of (folder ? output.replaceAll(`${folder}/`, '') : output).split('\n')) {
    const [, level, whole] = LINE.exec(line) ?? [];
    if (!level || !whole || level === 'notice') continue;
    const [, text, file, number] = /^(.*) in (.+):(\d+)$/.exec(whole) ?? [];
    // nginx repeats itself: for each try at a port, and once for each log.
    messages.set(whole, text ? { level, text, file, line: Number(number) } : { level, text: whole });
  }
  // The fault that stopped nginx comes last, after any number of warnings.
  return [...messages.values()].slice(-MAX_MESSAGES);
}

/** Whether nginx has given a configuration up. A busy port is tried again, so that alone is not the end. */
export function isFatal({ level, text }: NginxMessage): boolean {
  if (text.includes('cannot be respawned')) return true;
  return level === 'emerg' && !/^(bind|listen)\(\) .* already in use\)$/.test(text);
}

export function fault(text: string): NginxMessage {
  return { level: 'emerg', text };
}

export function messagesOfError(error: unknown): NginxMessage[] {
  if (!(error instanceof NginxSyntaxError)) return [fault(messageOf(error))];
  return [{ ...fault(error.reason), file: error.file, line: error.line }];
}
