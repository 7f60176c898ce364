import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';

/**
 * Sends one request on a new connection, with the path exactly as written in `url`.
 * Resolves to `{ status, headers, rawHeaders, body, text, json }`.
 */
export async function request(url, { body, json, headers = {}, method, ...options } = {}) {
  const [, origin, path] = /^(\w+:\/\/[^/]+)(.*)$/s.exec(url);
  if (json !== undefined) {
    body = JSON.stringify(json);
    headers = { 'content-type': 'application/json', ...headers };
  }
  method ??= body === undefined ? 'GET' : 'POST';
  const sent = http
    .request(origin, { path: path || '/', method, headers, agent: false, ...options })
    .end(body);
  const [response] = await once(sent, 'response');
  // A server that answers early may close before the rest of the body is written.
  sent.on('error', () => {});
  const bytes = await buffer(response);
  return {
    status: response.statusCode,
    headers: response.headers,
    rawHeaders: response.rawHeaders,
    body: bytes,
    text: bytes.toString(),
    get json() {
      return JSON.parse(this.text);
    },
  };
}

/** Serves `handler` on loopback until the test ends. Resolves to `{ url, port, server, close }`. */
export async function serve(t, handler, { port = 0, host = '127.0.0.1', tls } = {}) {
  const server = tls ? https.createServer(tls, handler) : http.createServer(handler);
  await once(server.listen(port, host), 'listening');
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  t.teardown(close);
  port = server.address().port;
  return {
    url: `${tls ? 'https' : 'http'}://${net.isIPv6(host) ? `[${host}]` : host}:${port}`,
    port,
    server,
    close,
  };
}

/** An origin that answers with what it saw, `{ name, method, url, headers, body }`, and keeps that in `seen`. */
export async function echoOrigin(t, name = 'echo', options = {}) {
  const seen = [];
  const origin = await serve(
    t,
    async (req, res) => {
      const body = await buffer(req).catch(() => null);
      if (!body) return;
      const saw = { name, method: req.method, url: req.url, headers: req.headers, body: body.toString() };
      seen.push(saw);
      res.setHeader('content-type', 'application/json').end(JSON.stringify(saw));
    },
    options,
  );
  return { ...origin, seen };
}

/**
 * A port that nothing listens on, for programs that cannot take port 0. It lies below the range that
 * the system hands out, so no other test's connection or listener takes it by chance.
 */
export async function freePort() {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 20_000);
    const server = net.createServer().listen(port);
    try {
      await once(server, 'listening');
    } catch {
      continue;
    }
    await new Promise((resolve) => server.close(resolve));
    return port;
  }
}
