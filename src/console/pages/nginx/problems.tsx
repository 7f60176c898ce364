import { Link } from 'wouter';
import type { FieldError, Problem } from '../../../nginx/manager/api-types.ts';
import { ApiError } from '../../api/http.ts';
import { Notice } from '../../ui/index.ts';
import { fileLink } from './links.ts';

const MAX_LISTED = 8;

export const placeOf = ({ file, line }: Pick<Problem, 'file' | 'line'>) => (line ? `${file}:${line}` : file);

/** A message, after a link to its line in the group's editor. */
export function ProblemText({ group, problem }: { group: string | null; problem: Problem }) {
  const { file, line, message } = problem;
  const place = <code>{placeOf(problem)}</code>;
  return (
    <span>
      {file && (
        <>
          {group ? (
            <Link className="place" href={fileLink(group, file, line)}>
              {place}
            </Link>
          ) : (
            place
          )}{' '}
        </>
      )}
      {message}
    </span>
  );
}

interface ProblemsProps {
  group: string | null;
  tone: 'bad' | 'warn';
  title?: string;
  problems: Problem[];
}

export function Problems({ group, tone, title, problems }: ProblemsProps) {
  if (problems.length === 0) return null;
  return (
    <Notice tone={tone} title={title}>
      {problems.slice(0, MAX_LISTED).map((problem, index) => (
        <p key={index}>
          <ProblemText group={group} problem={problem} />
        </p>
      ))}
      {problems.length > MAX_LISTED && <p>And {problems.length - MAX_LISTED} more.</p>}
    </Notice>
  );
}

export function problemsIn(error: unknown): Problem[] | undefined {
  return error instanceof ApiError ? (error.body.problems as Problem[] | undefined) : undefined;
}

/** Why the manager refused a call, if it did. */
export function Refusal({ group = null, error }: { group?: string | null; error: Error | null }) {
  if (!error) return null;
  return <Problems group={group} tone="bad" problems={problemsIn(error) ?? [{ message: error.message }]} />;
}

/** The manager's complaints about a form, by field. Undefined if it refused for another reason. */
export function fieldErrorsIn(error: unknown): Record<string, string | undefined> | undefined {
  const fields = error instanceof ApiError ? (error.body.fields as FieldError[] | undefined) : undefined;
  return fields && Object.fromEntries(fields.map(({ field, message }) => [field, message]));
}
