import gateway from 'fast-gateway';

const [port, target] = process.argv.slice(2);

// Its agent keeps up to 2,048 connections alive by default.
await gateway({ routes: [{ prefix: '/api', target }] }).start(Number(port), '127.0.0.1');
