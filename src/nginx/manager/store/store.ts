import { AuditLog } from '../audit/audit-log.ts';
import { Certificates } from '../certificates/certificates.ts';
import { Drafts } from '../drafts/drafts.ts';
import { Groups } from '../groups/groups.ts';
import { Releases } from '../releases/releases.ts';
import type { Sealer } from './sealer.ts';
import type { Database } from './tables.ts';

/** The manager's state. A write that has resolved survives a crash. */
export class Store {
  readonly db: Database;
  readonly sealer: Sealer;
  readonly kind: 'sqlite' | 'postgres';
  readonly groups: Groups = new Groups(this);
  readonly drafts: Drafts = new Drafts(this);
  readonly certificates: Certificates = new Certificates(this);
  readonly releases: Releases = new Releases(this);
  readonly audit: AuditLog = new AuditLog(this);

  constructor(db: Database, sealer: Sealer, kind: Store['kind']) {
    this.db = db;
    this.sealer = sealer;
    this.kind = kind;
  }

  /**
   * Runs `work` as one transaction, or as part of the present one. It must use only the store it is given:
   * SQLite has one connection, so a call to the outer store would wait for ever.
   */
  transaction<T>(work: (store: Store) => Promise<T>): Promise<T> {
    if (this.db.isTransaction) return work(this);
    return this.db.transaction().execute((db) => work(new Store(db, this.sealer, this.kind)));
  }

  /** A transaction that has the group to itself, among all managers. Throws 404 if there is no such group. */
  withGroup<T>(group: string, work: (store: Store) => Promise<T>): Promise<T> {
    return this.transaction(async (store) => {
      await store.groups.lock(group);
      return work(store);
    });
  }

  close(): Promise<void> {
    return this.db.destroy();
  }
}
