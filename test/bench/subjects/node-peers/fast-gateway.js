import gateway from 'fast-gateway';

const [port, target] = process.argv.slice(2);

// It keeps the connections of clients that left in mid-request, and would stop answering at its usual 2,048.
const proxyConfig = { maxSockets: Infinity };

await gateway({ routes: [{ prefix: '/api', target, proxyConfig }] }).start(Number(port), '127.0.0.1');
