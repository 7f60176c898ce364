import { MessageChannel, type MessagePort } from 'node:worker_threads';

let nowhere: MessagePort | undefined;

/**
 * Frees a Buffer's memory now, and leaves the Buffer empty. The next Buffer of that size then gets the same
 * memory, while it is still in the processor's cache. Only for a Buffer that nothing will read again.
 */
export function freeBuffer({ buffer, length }: Uint8Array): void {
  // A slice shares its memory with others.
  if (length !== buffer.byteLength) return;
  if (!nowhere) (nowhere = new MessageChannel().port1).close();
  // What is transferred to a closed port is dropped. Node.js 20 has no `ArrayBuffer.transfer`.
  nowhere.postMessage(null, [buffer as ArrayBuffer]);
}
