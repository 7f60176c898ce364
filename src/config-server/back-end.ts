import { MAX_FILE_BYTES } from '../config/limits.ts';
import { ConfigError } from '../config/problem.ts';
import type { Query } from './query.ts';

/** A git repository or a set of folders. */
export interface BackEnd {
  /** One view for each label of the query, the winner first. */
  views(query: Query): Promise<View[]>;
  status(): BackEndStatus[];
  // Only a back end that keeps a copy has the rest. None rejects: `status` has the outcome.
  ready?(): Promise<void>;
  refresh?(): Promise<void>;
  close?(): Promise<void>;
}

export interface BackEndStatus {
  /** A URL without credentials, or a path. */
  name: string;
  /** Why the last look at it failed. */
  error?: string;
  lastFetched?: string;
}

/** What a back end holds for one query and label. */
export interface View {
  /** Set where the files cannot change, so that answers can be kept. */
  frozen?: { repository: string; commit: string };
  /** The folders to search. For properties the last wins, and for plain files the first. */
  locations(): Promise<Location[]>;
}

export interface Location {
  tree: Tree;
  /** Relative to the tree's root, which is the empty path. */
  folder: string;
}

/** Files under one root. Whatever lies outside it, or behind a link that leaves it, does not exist. */
export interface Tree {
  /** What source names start with. */
  name: string;
  /** The names in a folder, or undefined if there is no such folder. */
  list(folder: string): Promise<string[] | undefined>;
  read(path: string): Promise<File | undefined>;
}

export interface File {
  /** Its source name. */
  name: string;
  bytes: Buffer;
  modified: Date;
}

export function checkSize(file: string, size: number): void {
  if (size <= MAX_FILE_BYTES) return;
  const message = `the file is larger than ${MAX_FILE_BYTES >> 20} MB`;
  throw new ConfigError([{ place: { file, line: 0 }, message }]);
}
