// The console reads these too, so this file imports nothing.

/** A request, and what becomes of it under each configuration. */
export interface Effect {
  /** Such as `GET /users/example`. */
  example: string;
  old: string;
  new: string;
}

/** It has no example if none could be made for its pattern. */
export interface RouteChange extends Partial<Effect> {
  route: string;
  pattern: string;
  /** The keys that change, or why it is unreachable. */
  detail?: string;
}

/** A setting of the whole gateway has no route and no example. */
export interface LostGuard extends Partial<Effect> {
  /** The route that the request now takes. */
  route?: string;
  guard: string;
}

export interface Plan {
  added: RouteChange[];
  removed: RouteChange[];
  changed: RouteChange[];
  unreachable: RouteChange[];
  /** Requests that a route of both configurations loses to another, as when their order changes. */
  moved: RouteChange[];
  lostGuards: LostGuard[];
  /** The other top-level sections that differ. */
  settings: string[];
  /** Guards that may be lost: the files do not say. */
  unchecked: LostGuard[];
}

/** What happens to a request that was recorded. */
export type Fate = 'same' | 'unrouted' | 'elsewhere' | 'refused' | 'served' | 'guarded';

/** It is empty until a reload has changed the configuration, and has no `plan` if there are too many routes. */
export interface LastChange {
  time?: number;
  plan?: Plan;
}
