import { readFile } from 'node:fs/promises';
import type { Logger } from '../../runtime/log.ts';
import {
  type Action,
  type Drift,
  isSameRelease,
  type Outcome,
  type ReleaseId,
  type SwitchOptions,
} from '../link/api.ts';
import type { Release } from '../link/release.ts';
import { backUp, followExecutable, isTakenOver } from './adopt.ts';
import { cautionsAbout } from './cautions.ts';
import {
  driftOf,
  install,
  type Installation,
  isMadeFor,
  keepEdits,
  mark,
  prune,
  usesSocketFile,
} from './installation.ts';
import type { Site } from './layout.ts';
import { MachineFiles } from './machine-files.ts';
import { Master } from './master.ts';
import { isFatal } from './messages.ts';
import { readOnDisk } from './on-disk.ts';
import { Operations } from './operations.ts';
import { DONE, guarded, outcomeOf, refusal } from './outcomes.ts';
import { rehearse } from './rehearsal.ts';
import { keepStaged, readStaged } from './staged.ts';
import { type NodeState, StateFile } from './state.ts';
import { Switcher } from './switcher.ts';

/** One nginx, and the operations on it. They run one at a time. */
export class NginxNode {
  readonly site: Site;
  readonly master: Master;
  readonly #log: Logger;
  readonly #state: StateFile;
  readonly #switcher: Switcher;
  readonly #machine: MachineFiles | undefined;
  readonly #operations = new Operations();

  constructor(site: Site, log: Logger) {
    this.site = site;
    this.master = new Master(site);
    this.#log = log;
    this.#state = new StateFile(site.data);
    this.#switcher = new Switcher(site, this.master, this.#state);
    this.#machine = site.layout.mode === 'adopt' ? new MachineFiles(site) : undefined;
  }

  get state(): Readonly<NodeState> {
    return this.#state.now;
  }

  get busy(): string | undefined {
    return this.#operations.busy;
  }

  idle(): Promise<void> {
    return this.#operations.idle();
  }

  between(chore: () => Promise<void>): Promise<void> {
    return this.#operations.between(chore);
  }

  /** Reads the agent's folder, and undoes a switch that the last agent did not finish. */
  async open(): Promise<void> {
    await this.#state.open();
    await this.master.statusServer.open();
    await this.master.search();
    if (this.state.switching) await this.#run('restore', () => this.#switcher.restore());
    await this.#machine?.open();
  }

  /** Takes up where the last agent left off, wherever that was. */
  async recover(): Promise<void> {
    await this.open();
    const { installed, stopped } = this.state;
    if (installed) await this.#resume(installed, stopped === true);
    await this.#prune();
  }

  stage(release: Release): Promise<Outcome> {
    return this.#run('stage', async () => {
      try {
        const candidate = await install(release, this.site);
        const outcome = await guarded(() => this.#test(candidate), candidate);
        if (outcome.ok) await keepStaged(this.site.data, release, this.state.installed?.release);
        return outcome;
      } finally {
        await this.#prune();
      }
    });
  }

  apply(id: ReleaseId, options: SwitchOptions = {}): Promise<Outcome> {
    return this.#run('apply', async () => {
      const { data, layout } = this.site;
      const previous = this.state.installed;
      const isEdited = previous !== undefined && (await driftOf(previous, layout.entry)).length > 0;
      if (!isEdited && (await this.#isAlreadyOn(id))) return DONE;
      const release = await readStaged(data, id);
      if (!release) return { ...refusal(`release ${id.number} is not staged on this node`), restored: true };
      const entry = { path: layout.entry, text: await readFile(layout.entry).catch(() => undefined) };
      try {
        const outcome = await guarded(async () =>
          this.#switcher.switchTo(await install(release, this.site), options),
        );
        if (!outcome.ok) return { restored: true, ...outcome };
        if (isEdited) await keepEdits(data, previous, entry);
        const leftOut = await this.#machine?.settle(release, previous?.release.number !== id.number);
        return { ...outcome, messages: [...outcome.messages, ...(leftOut ?? [])] };
      } finally {
        await this.#prune();
      }
    });
  }

  withdraw(options: SwitchOptions = {}): Promise<Outcome> {
    return this.#run('withdraw', async () => {
      const { data, layout } = this.site;
      const { installed } = this.state;
      // The entry file still shows a takeover whose state is lost.
      if (!installed && !(layout.mode === 'adopt' && (await isTakenOver(layout.entry)))) return DONE;
      const isEdited = installed !== undefined && (await driftOf(installed, layout.entry)).length > 0;
      // A main file that the operator has put back is newer than the backup.
      if (layout.mode === 'adopt') await backUp(data, layout);
      const outcome = await this.#switcher.switchTo(undefined, options);
      if (outcome.ok && isEdited) await keepEdits(data, installed);
      await this.#prune();
      return outcome;
    });
  }

  act(action: Action): Promise<Outcome> {
    return this.#run(action, async () => {
      if (action === 'stop' || action === 'kill') return this.#halt(action);
      const { installed } = this.state;
      if (!installed && this.site.layout.mode === 'own') return refusal('this node has no release yet');
      const hasMaster = (await this.master.pid()) !== undefined;
      if (action === 'reload' && !hasMaster) return refusal('nginx is not running; start it instead');
      if (action === 'start' && hasMaster) return this.#state.save({ stopped: false }).then(() => DONE);

      // A restart on broken files would end the service, so the test comes first.
      const tested = outcomeOf(await rehearse(await readOnDisk(this.site.layout.entry), this.site));
      if (action === 'test' || !tested.ok) return tested;
      await this.#state.save({ stopped: false });
      if (action === 'restart' && hasMaster) await this.master.stop();
      return this.#switcher.load(installed && (await mark(installed, this.master.statusServer)));
    });
  }

  /** An nginx that was stopped through the manager may be started by its service manager, as at a boot. */
  async noticeStart(): Promise<void> {
    if (!this.state.stopped) return;
    await this.between(async () => {
      if (this.state.stopped && (await this.master.isAccepting())) await this.#state.save({ stopped: false });
    });
  }

  /** The release that nginx itself names. */
  async serving(): Promise<ReleaseId | undefined> {
    return (await this.master.statusServer.marker())?.release;
  }

  async machineDrift(): Promise<Drift[]> {
    return (await this.#machine?.drift()) ?? [];
  }

  async #resume(installed: Installation, isStopped: boolean): Promise<unknown> {
    const isOutdated = await usesSocketFile(installed);
    if (isOutdated) await mark(installed, this.master.statusServer);
    if (!isMadeFor(installed, this.site)) return this.apply(installed.release);
    if (isStopped) return undefined;
    if (!(await this.master.isAccepting())) return this.act('restart');
    // A reload would serve hand edits that nobody has asked for.
    return (
      isOutdated && (await driftOf(installed, this.site.layout.entry)).length === 0 && this.act('reload')
    );
  }

  async #halt(how: 'stop' | 'kill'): Promise<Outcome> {
    await this.#state.save({ stopped: true });
    await this.master[how]();
    return (await this.master.isRunning()) ? refusal('nginx is still running') : DONE;
  }

  async #isAlreadyOn(id: ReleaseId): Promise<boolean> {
    const { installed, stopped, switching } = this.state;
    if (!installed || switching || !isMadeFor(installed, this.site)) return false;
    if (!isSameRelease(installed.release, id)) return false;
    return (
      stopped === true || ((await this.master.pid()) !== undefined && isSameRelease(await this.serving(), id))
    );
  }

  async #test(candidate: Installation): Promise<Outcome> {
    const { layout } = this.site;
    await mark(candidate, this.master.statusServer);
    const next = await readOnDisk(layout.entry, { text: candidate.entry });
    const tested = outcomeOf(await rehearse(next, this.site));
    if (!tested.ok) return tested;
    const current = await readOnDisk(layout.entry, { lenient: true }).catch(() => undefined);
    const isTakeover = layout.mode === 'adopt' && !this.state.installed;
    const cautions = await cautionsAbout({ next, current, isTakeover }, this.site);
    return { ok: !cautions.some(isFatal), messages: [...tested.messages, ...cautions] };
  }

  #run(name: string, operation: () => Promise<Outcome>): Promise<Outcome> {
    return this.#operations.run(name, async () => {
      const result = await guarded(async () => {
        if (!this.site.isProgramFixed) this.site.program = await followExecutable(this.site);
        return operation();
      }, this.state.installed);
      const outcome = { ...result, serving: await this.serving() };
      const fields = { operation: name, serving: outcome.serving?.number };
      if (outcome.ok) this.#log.info(fields, 'An operation succeeded');
      else this.#log.warn({ ...fields, messages: outcome.messages }, 'An operation failed');
      return outcome;
    });
  }

  /** After a restore that broke off, the entry file may still name another installation. */
  async #prune(): Promise<void> {
    if (!this.state.switching) await prune(this.site.data, this.state.installed);
  }
}
