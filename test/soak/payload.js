// Every byte follows from the request's id and its position, so both ends can check it with no shared state.
import { createCipheriv, hash } from 'node:crypto';

export function payload(id, size) {
  return createCipheriv('aes-256-ctr', hash('sha256', id, 'buffer'), Buffer.alloc(16)).update(
    Buffer.alloc(size),
  );
}

/** The pieces of an event stream, or the messages of a WebSocket. */
export function pieces(id, count) {
  return Array.from({ length: count }, (_, index) =>
    Buffer.from(`id: ${index}\ndata: ${payload(`${id}/${index}`, 48).toString('base64')}\n\n`),
  );
}

/** Choices that a seed repeats. */
export function seeded(seed) {
  let turn = 0;
  const below = (limit) => hash('sha256', `${seed}/${turn++}`, 'buffer').readUInt32BE() % limit;
  return { below, pick: (items) => items[below(items.length)] };
}
