import { UserError } from '../../runtime/errors.ts';

export interface Place {
  /** The path within the tree. */
  file: string;
  /** From 1. Absent when the whole file is meant. */
  line?: number;
}

export interface Problem extends Place {
  severity: 'error' | 'warning';
  message: string;
}

export class NginxSyntaxError extends UserError {
  override name = 'NginxSyntaxError';
  readonly file: string;
  readonly line: number | undefined;
  /** The message without its place. */
  readonly reason: string;

  constructor(reason: string, { file, line }: Place) {
    super(describeProblem({ file, line, message: reason }));
    this.file = file;
    this.line = line;
    this.reason = reason;
  }

  toProblem(): Problem {
    return { severity: 'error', file: this.file, line: this.line, message: this.reason };
  }
}

export function describeProblem({ file, line, message }: Place & { message: string }): string {
  return `${file}${line === undefined ? '' : `:${line}`}: ${message}`;
}
