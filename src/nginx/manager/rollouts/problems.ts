import { messageOf } from '../../../runtime/errors.ts';
import type { NginxMessage, Outcome } from '../../link/api.ts';
import type { Problem, TestResult } from './api-types.ts';

const MILD = ['warn', 'notice', 'info', 'debug'];

/** A node's refusal, in nginx's own words where it has some. */
export class NodeFailure extends Error {
  readonly problem: Problem;

  constructor(problem: Problem) {
    super(problem.message);
    this.problem = problem;
  }
}

export function problemOf(error: unknown, node?: string): Problem {
  return error instanceof NodeFailure ? error.problem : { node, message: messageOf(error) };
}

export function resultOf({ ok, messages, needsRestart }: Outcome, node: string): TestResult {
  const toProblem = ({ text, file, line }: NginxMessage): Problem => ({ node, message: text, file, line });
  const warnings = messages.filter(({ level }) => ok || MILD.includes(level));
  // The first is the cause: "still could not bind()" follows the line that names the port.
  const cause = messages.find((message) => !warnings.includes(message));
  const error = cause ? toProblem(cause) : { node, message: 'nginx refused, and gave no reason' };
  return {
    ok,
    error: ok ? null : { ...error, ...(needsRestart && { needsRestart }) },
    warnings: warnings.map(toProblem),
  };
}

export function describe({ file, line, message }: Problem): string {
  return file ? `${file}${line ? `:${line}` : ''}: ${message}` : message;
}
