/** `gatewright agent --hand-back`: an adopted nginx goes back to the machine's own files. It needs no manager. */
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { UserError } from '../../runtime/errors.ts';
import { createLogger } from '../../runtime/log.ts';
import type { NginxMessage, SwitchOptions } from '../link/api.ts';
import { describeProblem } from '../syntax/index.ts';
import { openAdoption, remember, wasHandedBack } from './adopt.ts';
import { lockFolder } from './lock.ts';
import { baselineOf } from './machine-files.ts';
import { NginxNode } from './node.ts';
import { forgetStaged } from './staged.ts';
import { forgetState } from './state.ts';

export interface HandBackOptions extends SwitchOptions {
  data: string;
  nginx?: string;
}

/** Safe to repeat. Resolves to lines for the operator. */
export async function handBackNginx({ data: folder, nginx, restart }: HandBackOptions): Promise<string[]> {
  const data = resolve(folder);
  const notAdopted = new UserError(`${data} has adopted no nginx. Give the --data of the agent that has.`);
  if (!existsSync(data)) throw notAdopted;
  if (await wasHandedBack(data)) return ['This nginx has already been handed back.'];
  const unlock = await lockFolder(data, 'Stop it first; nginx goes on serving.');
  try {
    const adoption = await openAdoption(data, { nginx });
    if (!adoption) throw notAdopted;
    // No release is rendered, so the node's values do not matter.
    const site = { data, ...adoption, address: '', variables: {}, isProgramFixed: true };
    const node = new NginxNode(site, createLogger('silent'));
    await node.open();
    const edits = node.state.installed ? await node.machineDrift() : [];
    const { ok, messages, needsRestart, restored } = await node.withdraw({ restart });
    if (!ok) {
      const state = restored === false ? 'nor could the release be put back' : 'so it keeps its release';
      const advice = needsRestart ? ['nginx takes this change only at a start: add --restart.'] : [];
      const lines = [
        `nginx refused the machine's own files, ${state}:`,
        ...messages.map(describe),
        ...advice,
      ];
      throw new UserError(lines.join('\n'));
    }
    await forgetStaged(data);
    await forgetState(data);
    await rm(baselineOf(data), { force: true });
    await remember(data, adoption, true);

    const { entry } = adoption.layout;
    return [
      (await node.master.pid()) ? `nginx serves ${entry} again.` : `${entry} is back, and nginx is stopped.`,
      ...messages.map(describe),
      ...edits.map(({ file, change }) => `${file} was edited meanwhile (${change}), which now takes effect.`),
      'Changes made through the manager are not in these files; "gatewright nginx export" writes them out.',
      `Disable the agent's service, and run "gatewright nginx revoke NODE". ${join(data, 'backup')} has the files as adopted.`,
    ];
  } finally {
    await unlock();
  }
}

function describe({ file, line, text: message }: NginxMessage): string {
  return `  ${file ? describeProblem({ file, line, message }) : message}`;
}
