import { UserError } from '../runtime/errors.ts';

/** Where something was written. Line 0 stands for a whole file, or for an environment variable. */
export interface Place {
  file: string;
  line: number;
}

export interface Problem {
  place?: Place;
  /** As the user wrote it. */
  key?: string;
  message: string;
  /** Something that the file guards is not guarded. */
  isSecurity?: boolean;
}

const MAX_PROBLEMS_IN_MESSAGE = 50;

export function formatPlace({ file, line }: Place): string {
  return line > 0 ? `${file}:${line}` : file;
}

export function formatProblem({ place, key, message, isSecurity }: Problem): string {
  return [isSecurity && 'SECURITY', place && formatPlace(place), key, message].filter(Boolean).join(': ');
}

export class ConfigError extends UserError {
  override name = 'ConfigError';
  readonly problems: Problem[];

  constructor(problems: Problem[]) {
    const lines = problems.slice(0, MAX_PROBLEMS_IN_MESSAGE).map(formatProblem);
    if (problems.length > lines.length) lines.push(`and ${problems.length - lines.length} more problems`);
    super(lines.join('\n'));
    this.problems = problems;
  }
}

/** Collects what the steps of one load find, so that the user sees everything at once. */
export interface Findings {
  errors: Problem[];
  warnings: Problem[];
}

export function problemAt({ place, key }: { place: Place; key: string }, message: string): Problem {
  return { place, key, message };
}

export function inFileOrder(problems: Problem[]): Problem[] {
  const file = (problem: Problem) => problem.place?.file ?? '';
  const line = (problem: Problem) => problem.place?.line ?? 0;
  return problems.toSorted((a, b) => file(a).localeCompare(file(b)) || line(a) - line(b));
}
