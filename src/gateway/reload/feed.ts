/** Configuration that comes from elsewhere than the watched files: a config server. */
export interface Feed {
  /** Calls `reload` at each change from now on. */
  follow(reload: () => Promise<void>): void;
  /** Asks for the newest state, ahead of a reload that someone asked for. It never rejects. */
  fetch(): Promise<void>;
  /** Runs `build` on the newest state, and if that fails, on the last that served. */
  attempt<Built>(build: () => Promise<Built>): Promise<Attempt<Built>>;
  /** Takes an untrusted hint that something has changed. Returns false if it takes none. */
  prompt(): boolean;
}

export interface Attempt<Built> {
  built: Built;
  /** Why the newest state could not be used, if it could not. */
  refusal?: Error;
  /** To be called once what was built serves. */
  confirm?(): Promise<void>;
}
