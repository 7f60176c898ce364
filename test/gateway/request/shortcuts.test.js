import { IncomingMessage, ServerResponse } from 'node:http';
import test from 'ava';
import Koa from 'koa';
import { addShortcuts } from '../../../src/gateway/request/shortcuts.ts';

const CALLS = [
  ['X-A', 'one'],
  ['X-A', 7],
  ['X-A', ['one', 'two']],
  ['X-A', undefined],
  ['X-A', null],
  ['X-A', 'line\nbreak'],
  ['X A', 'one'],
  ['', 'one'],
  [undefined],
  ['Content-Type', ['text/plain']],
  ['Content-Type', ['text/plain', 'text/html']],
  [{ 'X-A': 'one', 'X-B': ['two'] }],
];

/** The headers after `ctx.set(...args)`, or its error. */
function outcomeOf(app, args, isSent) {
  const req = new IncomingMessage();
  const ctx = app.createContext(req, new ServerResponse(req));
  if (isSent) ctx.res.writeHead(200);
  try {
    ctx.set(...args);
    return ctx.res.getHeaders();
  } catch (error) {
    return error.message;
  }
}

test("the shortcut for ctx.set does what Koa's own does", (t) => {
  const quick = new Koa();
  addShortcuts(quick);
  for (const isSent of [false, true]) {
    for (const args of CALLS)
      t.deepEqual(outcomeOf(quick, args, isSent), outcomeOf(new Koa(), args, isSent), JSON.stringify(args));
  }
});
