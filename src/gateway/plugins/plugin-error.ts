import { UserError } from '../../runtime/errors.ts';

/** A plugin that does not load. */
export class PluginError extends UserError {
  /** Where the cure may come from. The reloader watches these beside the files of the last good build. */
  files: string[] = [];
}
