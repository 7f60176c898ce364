import type { Attempt } from '../../config/remote/feed.ts';
import type { Remote } from '../../config/remote/layers.ts';

/** Configuration that comes from elsewhere than the watched files: a config server. */
export interface Feed {
  /** Calls `reload` at each change from now on. */
  follow(reload: () => Promise<void>): void;
  /** Asks for the newest state, ahead of a reload that someone asked for. Resolves to the failure, if any. */
  fetch(): Promise<Error | undefined>;
  /** Runs `build` on the newest state, and if that fails, on the last that served. */
  attempt<Built>(build: (remote?: Remote) => Promise<Built>): Promise<Attempt<Built>>;
  /** Takes an untrusted hint that something has changed. A feed that takes none lacks it. */
  prompt?: (() => void) | undefined;
}
