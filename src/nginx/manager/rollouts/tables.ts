import type { ColumnDefinitionBuilder, Kysely } from 'kysely';
import type { RolloutKind, RolloutState } from './api-types.ts';

export interface FleetTables {
  join_tokens: {
    id: string;
    /** Sealed. */
    secret: string;
    group_name: string | null;
    created_at: string;
    expires_at: string;
  };
  nodes: {
    name: string;
    fingerprint: string;
    /** Where its agent listens. */
    origin: string;
    group_name: string | null;
    /** The group whose release it holds, which lags behind `group_name` after a move. */
    release_group: string | null;
    /** Set while it is out of rotation, to a value that is new each time. */
    drain: string | null;
    /** JSON: its agent's last status, for a manager that starts while the agent is down. */
    status: string | null;
    /** Why it could not catch up. */
    problem: string | null;
    enrolled_at: string;
    seen_at: string | null;
    revoked_at: string | null;
  };
  /** What each group's nodes should serve. */
  deployments: {
    group_name: string;
    /** JSON. */
    deployment: string;
  };
  rollouts: {
    id: string;
    group_name: string;
    /** Counts up within the group. */
    position: number;
    kind: RolloutKind;
    state: RolloutState;
    author: string;
    /** JSON. */
    plan: string;
    /** JSON. */
    progress: string;
    /** The manager that holds its lease. */
    owner: string | null;
    /** Counts up for as long as the owner lives. */
    beat: number;
    started_at: string;
    finished_at: string | null;
  };
  /** The managers that share a PostgreSQL database. */
  managers: {
    id: string;
    beat: number;
    /** JSON: the values of `nodes.drain` for which its gateway has no call left. */
    drained: string;
  };
}

/** What a backup holds, parents first. `managers` describes running processes, so it is left out. */
export const FLEET_TABLES = ['join_tokens', 'nodes', 'deployments', 'rollouts'] as const;

const key = (column: ColumnDefinitionBuilder) => column.primaryKey();
const required = (column: ColumnDefinitionBuilder) => column.notNull();
const ofGroup = (column: ColumnDefinitionBuilder) => column.references('groups.name').onDelete('cascade');
const inGroup = (column: ColumnDefinitionBuilder) => column.references('groups.name').onDelete('set null');

export async function createFleetTables({ schema }: Kysely<FleetTables>): Promise<void> {
  const statements = [
    schema
      .createTable('join_tokens')
      .addColumn('id', 'text', key)
      .addColumn('secret', 'text', required)
      .addColumn('group_name', 'text', ofGroup)
      .addColumn('created_at', 'text', required)
      .addColumn('expires_at', 'text', required),
    schema
      .createTable('nodes')
      .addColumn('name', 'text', key)
      .addColumn('fingerprint', 'text', required)
      .addColumn('origin', 'text', required)
      .addColumn('group_name', 'text', inGroup)
      .addColumn('release_group', 'text', inGroup)
      .addColumn('drain', 'text')
      .addColumn('status', 'text')
      .addColumn('problem', 'text')
      .addColumn('enrolled_at', 'text', required)
      .addColumn('seen_at', 'text')
      .addColumn('revoked_at', 'text'),
    schema
      .createTable('deployments')
      .addColumn('group_name', 'text', (column) => ofGroup(key(column)))
      .addColumn('deployment', 'text', required),
    schema
      .createTable('rollouts')
      .addColumn('id', 'text', key)
      .addColumn('group_name', 'text', (column) => ofGroup(required(column)))
      .addColumn('position', 'integer', required)
      .addColumn('kind', 'text', required)
      .addColumn('state', 'text', required)
      .addColumn('author', 'text', required)
      .addColumn('plan', 'text', required)
      .addColumn('progress', 'text', required)
      .addColumn('owner', 'text')
      .addColumn('beat', 'integer', required)
      .addColumn('started_at', 'text', required)
      .addColumn('finished_at', 'text')
      .addUniqueConstraint('rollouts_position', ['group_name', 'position']),
    schema.createIndex('rollouts_finished').on('rollouts').column('finished_at'),
    schema
      .createTable('managers')
      .addColumn('id', 'text', key)
      .addColumn('beat', 'integer', required)
      .addColumn('drained', 'text', required),
  ];
  for (const statement of statements) await statement.execute();
}
