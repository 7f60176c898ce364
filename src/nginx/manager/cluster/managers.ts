import { randomBytes } from 'node:crypto';
import type { Store } from '../store/store.ts';
import { BEAT_INTERVAL, Pulses } from './pulses.ts';

/** This manager among those that share its database. With SQLite it is alone. */
export class Managers {
  /** Sorts by age. */
  readonly id = `${Date.now().toString(36)}-${randomBytes(6).toString('hex')}`;
  readonly isShared: boolean;
  readonly #store: Store;
  readonly #pulses = new Pulses();
  #beat = 0;
  #reported = { drained: '', at: 0 };

  constructor(store: Store) {
    this.#store = store;
    this.isShared = store.kind === 'postgres';
  }

  /** Says that this manager lives, and which drains its gateway has finished. */
  async report(drains: string[]): Promise<void> {
    const drained = JSON.stringify(drains);
    const at = performance.now();
    const isNews = drained !== this.#reported.drained || at - this.#reported.at >= BEAT_INTERVAL;
    if (!this.isShared || !isNews) return;
    const row = { id: this.id, beat: ++this.#beat, drained };
    const { db } = this.#store;
    await db
      .insertInto('managers')
      .values(row)
      .onConflict((conflict) => conflict.column('id').doUpdateSet(row))
      .execute();
    this.#reported = { drained, at };
    for (const { id, beat } of this.#pulses.silent(await this.#others())) {
      await db.deleteFrom('managers').where('id', '=', id).where('beat', '=', beat).execute();
    }
  }

  async othersHaveDrained(drain: string): Promise<boolean> {
    return (await this.#others()).every(({ drained }) => (JSON.parse(drained) as string[]).includes(drain));
  }

  /** For work that one manager alone should do. */
  async isOldest(): Promise<boolean> {
    return (await this.#others()).every(({ id }) => id > this.id);
  }

  async leave(): Promise<void> {
    if (this.isShared) await this.#store.db.deleteFrom('managers').where('id', '=', this.id).execute();
  }

  async #others() {
    if (!this.isShared) return [];
    return this.#store.db.selectFrom('managers').selectAll().where('id', '!=', this.id).execute();
  }
}
