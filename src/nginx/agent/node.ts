import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { HttpError } from '../../runtime/http-error.ts';
import type { Logger } from '../../runtime/log.ts';
import { type Action, isSameRelease, type NginxMessage, type Outcome, type ReleaseId } from '../link/api.ts';
import type { Release } from '../link/release.ts';
import type { Site } from './adapt.ts';
import { backUp, restoreBackup, writeEntry } from './adopt.ts';
import {
  driftOf,
  filesFolder,
  install,
  type Installation,
  isMadeFor,
  keepEdits,
  mark,
  prune,
} from './installation.ts';
import { Master, type Result } from './master.ts';
import { fault, messagesOfError, parseMessages } from './messages.ts';
import { keepStaged, readStaged } from './staged.ts';
import { readMarker } from './status-server.ts';
import { readStored, writeStored } from './stored.ts';

export interface NodeState {
  /** Written only once nginx has proved it, so it is always safe to come back to. */
  installed?: Installation;
  /** An operator stopped nginx, and only an operator starts it again. */
  stopped?: boolean;
  /** Set while nginx may be on something other than `installed`. */
  switching?: { wasRunning: boolean };
}

const DONE: Outcome = { ok: true, messages: [] };
const MAX_WAITING = 16;

/** One nginx, and the operations on it. They run one at a time. */
export class NginxNode {
  readonly site: Site;
  readonly master: Master;
  readonly #log: Logger;
  #state: NodeState = {};
  #queue: Promise<unknown> = Promise.resolve();
  readonly #operations: string[] = [];

  constructor(site: Site, log: Logger) {
    this.site = site;
    this.master = new Master(site.program, site.layout);
    this.#log = log;
  }

  get state(): Readonly<NodeState> {
    return this.#state;
  }

  get busy(): string | undefined {
    return this.#operations[0];
  }

  async idle(): Promise<void> {
    while (this.busy) await this.#queue;
  }

  /** Takes up where the last agent left off, wherever that was. */
  async recover(): Promise<void> {
    this.#state = (await readStored<NodeState>(this.#stateFile)) ?? {};
    await this.master.search();
    if (this.#state.switching) await this.#run('restore', () => this.#restore());
    const { installed, stopped } = this.#state;
    if (installed && !isMadeFor(installed, this.site)) await this.apply(installed.release);
    else if (installed && !stopped && !(await this.master.isAccepting())) await this.act('restart');
    await this.#prune();
  }

  stage(release: Release): Promise<Outcome> {
    return this.#run('stage', async () => {
      try {
        const outcome = await this.#test(await install(release, this.site));
        if (outcome.ok) await keepStaged(this.site.data, release, this.#state.installed?.release);
        return outcome;
      } finally {
        await this.#prune();
      }
    });
  }

  apply(id: ReleaseId): Promise<Outcome> {
    return this.#run('apply', async () => {
      const { data, layout } = this.site;
      const previous = this.#state.installed;
      const isEdited = previous !== undefined && (await driftOf(previous, layout.entry)).length > 0;
      if (!isEdited && (await this.#isAlreadyOn(id))) return DONE;
      const release = await readStaged(data, id);
      if (!release) return { ...refusal(`release ${id.number} is not staged on this node`), restored: true };
      const outcome = await this.#switchTo(() => install(release, this.site));
      if (outcome.ok && isEdited) await keepEdits(data, previous);
      await this.#prune();
      return outcome;
    });
  }

  withdraw(): Promise<Outcome> {
    return this.#run('withdraw', async () => {
      if (!this.#state.installed) return DONE;
      const outcome = await this.#switchTo(() => Promise.resolve(undefined));
      await this.#prune();
      return outcome;
    });
  }

  act(action: Action): Promise<Outcome> {
    return this.#run(action, async () => {
      if (action === 'stop' || action === 'kill') return this.#halt(action);
      const { installed } = this.#state;
      if (!installed && this.site.layout.mode === 'own') return refusal('this node has no release yet');
      const isRunning = (await this.master.pid()) !== undefined;
      if (action === 'reload' && !isRunning) return refusal('nginx is not running; start it instead');
      if (action === 'start' && isRunning) return this.#save({ stopped: false }).then(() => DONE);

      // A restart on broken files would end the service, so the test comes first.
      const tested = outcomeOf(await this.master.test(), installed);
      if (action === 'test' || !tested.ok) return tested;
      await this.#save({ stopped: false });
      if (action === 'restart') await this.master.stop();
      return this.#load(installed, installed && (await mark(installed, this.site)));
    });
  }

  async #halt(how: 'stop' | 'kill'): Promise<Outcome> {
    await this.#save({ stopped: true });
    await this.master[how]();
    return (await this.master.pid()) ? refusal('nginx is still running') : DONE;
  }

  async #isAlreadyOn(id: ReleaseId): Promise<boolean> {
    const { installed, stopped, switching } = this.#state;
    if (!installed || switching || !isMadeFor(installed, this.site)) return false;
    return (
      isSameRelease(installed.release, id) && (stopped === true || isSameRelease(await this.serving(), id))
    );
  }

  /** The one way in which what nginx serves changes. */
  async #switchTo(prepare: () => Promise<Installation | undefined>): Promise<Outcome> {
    const { data, layout, program } = this.site;
    if (this.#state.switching) await this.#restore();
    let next: Installation | undefined;
    try {
      next = await prepare();
      if (layout.mode === 'adopt' && !this.#state.installed) await backUp(data, layout, program);
      await this.#save({ switching: { wasRunning: (await this.master.pid()) !== undefined } });
    } catch (error) {
      return { ok: false, messages: messagesOfError(error), restored: true };
    }
    const outcome = await guarded(async () => {
      const loaded = await this.#putInPlace(next, !this.#state.stopped);
      if (loaded.ok) await this.#save({ installed: next, switching: undefined });
      return loaded;
    });
    if (outcome.ok) return outcome;
    const back = await guarded(() => this.#restore());
    const troubles = back.ok
      ? []
      : back.messages.map((it) => ({ ...it, text: `while restoring: ${it.text}` }));
    return { ok: false, messages: [...outcome.messages, ...troubles], restored: back.ok };
  }

  async #restore(): Promise<Outcome> {
    const { installed, switching } = this.#state;
    const shouldRun = switching?.wasRunning === true;
    if (!shouldRun) await this.master.stop();
    // Workers of the failed attempt may still be logging their faults, and the first try takes those for its own.
    const first = await this.#putInPlace(installed, shouldRun);
    const outcome = first.ok ? first : await this.#putInPlace(installed, shouldRun);
    await this.#save({ switching: undefined });
    // The old files may no longer load, as when a host name has gone, while the old workers still serve them.
    return installed && isSameRelease(await this.serving(), installed.release) ? DONE : outcome;
  }

  /** One atomic write of the entry file decides what nginx loads. */
  async #putInPlace(installation: Installation | undefined, mayStart: boolean): Promise<Outcome> {
    const { data, layout } = this.site;
    const attempt = installation && (await mark(installation, this.site));
    if (installation) {
      await writeEntry(layout.entry, installation.entry);
    } else if (layout.mode === 'adopt') {
      await restoreBackup(data, layout);
    } else {
      await this.master.stop();
      await rm(layout.entry, { force: true });
      return DONE;
    }
    return mayStart || (await this.master.pid()) ? this.#load(installation, attempt) : DONE;
  }

  async #load(installation: Installation | undefined, attempt: string | undefined): Promise<Outcome> {
    const pid = await this.master.pid();
    return outcomeOf(
      await (pid ? this.master.reload(pid, attempt) : this.master.start(attempt)),
      installation,
    );
  }

  async #test(candidate: Installation): Promise<Outcome> {
    const entry = join(candidate.folder, 'entry.conf');
    await mark(candidate, this.site);
    await writeFile(entry, candidate.entry);
    return outcomeOf(await this.master.test(entry), candidate);
  }

  /** The release that nginx itself names. */
  async serving(): Promise<ReleaseId | undefined> {
    return (await readMarker(this.site.layout.statusSocket))?.release;
  }

  #run(name: string, operation: () => Promise<Outcome>): Promise<Outcome> {
    if (this.#operations.length > MAX_WAITING) throw new HttpError(429, 'Too many operations are waiting');
    this.#operations.push(name);
    const finished = this.#queue.then(async () => {
      const outcome = { ...(await guarded(operation)), serving: await this.serving() };
      const fields = { operation: name, serving: outcome.serving?.number };
      if (outcome.ok) this.#log.info(fields, 'An operation succeeded');
      else this.#log.warn({ ...fields, messages: outcome.messages }, 'An operation failed');
      this.#operations.shift();
      return outcome;
    });
    this.#queue = finished;
    return finished;
  }

  /** After a restore that broke off, the entry file may still name another installation. */
  async #prune(): Promise<void> {
    if (!this.#state.switching) await prune(this.site.data, this.#state.installed);
  }

  async #save(change: NodeState): Promise<void> {
    const state = { ...this.#state, ...change };
    await writeStored(this.#stateFile, state);
    this.#state = state;
  }

  get #stateFile(): string {
    return join(this.site.data, 'state.json');
  }
}

function outcomeOf({ ok, output }: Result, installation: Installation | undefined): Outcome {
  const messages: NginxMessage[] = parseMessages(output, installation && filesFolder(installation.folder));
  return { ok, messages: ok || messages.length > 0 ? messages : [fault(output.trim())] };
}

function refusal(reason: string): Outcome {
  return { ok: false, messages: [fault(reason)] };
}

/** A full disk or a bad release is an outcome like any other. */
function guarded(operation: () => Promise<Outcome>): Promise<Outcome> {
  return operation().catch((error: unknown) => ({ ok: false, messages: messagesOfError(error) }));
}
