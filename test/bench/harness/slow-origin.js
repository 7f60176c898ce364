// Usage: node slow-origin.js PORT. Answers every bodiless request after 100 ms, as cheaply as it can.
import { createServer } from 'node:net';

const ANSWER = 'HTTP/1.1 200 OK\r\ncontent-type: application/json\r\ncontent-length: 2\r\n\r\n{}';

createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {}).on('data', () => setTimeout(() => socket.write(ANSWER), 100));
}).listen({ port: Number(process.argv[2]), host: '127.0.0.1', backlog: 4096 });
