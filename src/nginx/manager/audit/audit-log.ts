import { randomBytes } from 'node:crypto';
import type { AuditEntry } from '../api-types.ts';
import type { Store } from '../store/store.ts';

export interface AuditEvent {
  /** A token's holder, or the part of Gatewright that acted by itself. */
  actor: string;
  action: string;
  target: string;
  group?: string | undefined;
  /** The HTTP status. Default 200. */
  status?: number;
  /** Never a secret, nor a file's content. */
  detail?: string | undefined;
}

export interface AuditQuery {
  limit: number;
  group?: string | undefined;
  /** An entry's id: only older ones are listed. */
  before?: string | undefined;
}

const MAX_TEXT = 1000;
let lastTick = 0;

/** Ids sort by time. A sequence would need setting after each restore, and differs between the databases. */
function nextId(): string {
  lastTick = Math.max(lastTick + 1, Date.now() * 1000);
  return lastTick.toString(16).padStart(14, '0') + randomBytes(4).toString('hex');
}

/** PostgreSQL refuses NUL in text, and a refused request may hold anything. */
const printable = (text: string) => text.slice(0, MAX_TEXT).replace(/\p{Cc}/gu, ' ');

export class AuditLog {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async record({ actor, action, target, group, status = 200, detail }: AuditEvent): Promise<void> {
    await this.#store.db
      .insertInto('audit')
      .values({
        id: nextId(),
        at: new Date().toISOString(),
        actor: printable(actor),
        action,
        group_name: group === undefined ? null : printable(group),
        target: printable(target),
        status,
        detail: detail === undefined ? null : printable(detail),
      })
      .execute();
  }

  /** Newest first. */
  async list({ limit, group, before }: AuditQuery): Promise<AuditEntry[]> {
    let query = this.#store.db.selectFrom('audit').selectAll().orderBy('id', 'desc').limit(limit);
    if (group) query = query.where('group_name', '=', group);
    if (before) query = query.where('id', '<', before);
    return (await query.execute()).map(({ group_name, ...entry }) => ({ ...entry, group: group_name }));
  }
}
