// What an origin can do in place of answering. Each takes the socket, the request's id and the right body.

const head = (id, ...lines) => ['HTTP/1.1 200 OK', `x-id: ${id}`, ...lines, '', ''].join('\r\n');
const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const half = (body) => body.subarray(0, body.length >> 1);
const chunk = (body) => bytes(`${body.length.toString(16)}\r\n`, body, '\r\n');
const sized = (id, body, ...lines) => head(id, `content-length: ${body.length}`, ...lines);
const CHUNKED = 'transfer-encoding: chunked';
const CLOSING = 'connection: close';

/** The pause lets the gateway begin its answer, after which it can no longer send a 502. */
const breakOff = (how, start) => (socket, id, body) =>
  socket.write(start(id, body), () => setTimeout(() => socket.destroyed || socket[how](), 30));

export const ORIGIN_FAULTS = {
  hang() {},
  close: (socket) => socket.end(),
  reset: (socket) => socket.resetAndDestroy(),
  'not-http': (socket, _id, body) => socket.write(bytes('SSH-2.0\r\n', body)),
  'half-head': (socket, id) => socket.end(head(id).slice(0, -6)),
  'endless-head': (socket, id) => socket.write(head(id, `x-long: ${'x'.repeat(100_000)}`)),
  'two-lengths': (socket, id, body) => socket.write(bytes(sized(id, half(body), 'content-length: 1'), body)),
  'length-and-chunks': (socket, id, body) => socket.write(bytes(sized(id, half(body), CHUNKED), chunk(body))),
  'bad-chunk': (socket, id, body) => socket.write(bytes(head(id, CHUNKED), chunk(half(body)), 'zz\r\n')),
  'short-at-once': (socket, id, body) => socket.end(bytes(sized(id, body), half(body))),
  short: breakOff('end', (id, body) => bytes(sized(id, body), half(body))),
  'short-reset': breakOff('resetAndDestroy', (id, body) => bytes(sized(id, body), half(body))),
  'short-closing': breakOff('end', (id, body) => bytes(sized(id, body, CLOSING), half(body))),
  'short-chunks': breakOff('end', (id, body) => bytes(head(id, CHUNKED), chunk(half(body)))),
  'short-chunks-closing': breakOff('end', (id, body) => bytes(head(id, CHUNKED, CLOSING), chunk(half(body)))),
  'short-chunks-reset': breakOff('resetAndDestroy', (id, body) =>
    bytes(head(id, CHUNKED, CLOSING), chunk(half(body))),
  ),
  // The second must not become the answer to the connection's next request.
  'two-answers': (socket, id, body) =>
    socket.end(bytes(sized(id, body), body, head('nobody', 'content-length: 0'))),
};
