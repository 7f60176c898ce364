import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { messageOf } from '../../../runtime/errors.ts';
import type { Logger } from '../../../runtime/log.ts';
import { mapStack } from './stack.ts';

const OWN_CODE = new URL('../../../', import.meta.url);
/** The libraries that the build bundles lie inside that folder. */
const LIBRARY = 'node_modules';

/**
 * Logs the errors that plugins leave behind, in a timer, an event or a promise that nobody awaits, and
 * keeps serving. A bug in the gateway's own code still ends the process, as its state is then unknown.
 * Returns a function that undoes this.
 */
export function surviveStrayErrors(log: Logger): () => void {
  const onRejection = (error: unknown) => {
    mapStack(error);
    log.error({ stack: stackOf(error) }, `A promise failed and nothing awaited it: ${messageOf(error)}`);
  };
  const onException = (error: unknown) => {
    const fatal = !mapStack(error) && isOwnBug(error);
    log.error({ stack: stackOf(error) }, `An error was thrown outside any request: ${messageOf(error)}`);
    if (fatal) process.exit(1);
  };
  process.on('unhandledRejection', onRejection).on('uncaughtException', onException);
  return () => void process.off('unhandledRejection', onRejection).off('uncaughtException', onException);
}

/** A plugin may also throw an error that the gateway handed it, so only the marks of a bug count. */
function isOwnBug(error: unknown): boolean {
  if (![TypeError, ReferenceError, RangeError].some((kind) => error instanceof kind)) return false;
  return [OWN_CODE.href, fileURLToPath(OWN_CODE)]
    .flatMap((folder) => stackOf(error).split(folder).slice(1))
    .some((path) => !path.startsWith(LIBRARY));
}

function stackOf(error: unknown): string {
  return error instanceof Error ? String(error.stack) : inspect(error, { depth: -1 });
}
