import type { ServerResponse } from 'node:http';
import type { ServerConfig } from '../../config/model.ts';
import { FlatResponse } from '../http/flat-response.ts';
import { WriteBatch } from '../http/turn.ts';
import { cutIfStalled } from './response-faults.ts';

/** Up to this size, joining the body to the headers is cheaper than a vectored write. */
const JOINED_SIZE = 2048;

interface Ending {
  res: ServerResponse;
  body: Buffer;
  config: ServerConfig;
}

const endings = new WriteBatch(endAll);

/** Ends a response together with the others of this turn. */
export function endInBatch(res: ServerResponse, body: Buffer, config: ServerConfig): void {
  endings.add({ res, body, config });
}

function endAll(due: Ending[]): void {
  for (const { res, body, config } of due) {
    if (body.length <= JOINED_SIZE) endWithText(res, body.toString('latin1'));
    else res.end(body);
    if (res.writableLength > 0) cutIfStalled(res, config);
  }
}

/** `end(text)` queues an empty piece after the text, which makes the write a vectored one. */
function endWithText(res: ServerResponse, text: string): void {
  // A filter that has replaced `end` expects the body there.
  if (
    !(res instanceof FlatResponse) ||
    Object.hasOwn(res, 'end') ||
    Object.hasOwn(res, 'write') ||
    res.writableEnded
  )
    return void res.end(text, 'latin1');
  res.cork();
  res.write(text, 'latin1');
  res.uncork();
  res.end();
}
