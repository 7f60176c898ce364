import type { Middleware } from 'koa';
import { errorBody, HttpError } from '../../../runtime/http-error.ts';
import type { Logger } from '../../../runtime/log.ts';
import { EditError } from '../../edits/index.ts';
import { describeProblem, NginxSyntaxError } from '../../syntax/index.ts';
import type { ApiError, FieldError, FileProblem } from '../api-types.ts';

/** A refusal caused by a group's files. The answer has the first problem's file and line. */
export class ProblemError extends HttpError {
  readonly problems: FileProblem[];

  constructor(problems: FileProblem[], status = 422) {
    super(status, problems.slice(0, 1).map(describeProblem).join());
    this.problems = problems;
  }
}

/** A refusal of the request's own fields, for a form to show beside each. */
export class InputError extends HttpError {
  readonly fields: FieldError[];

  constructor(fields: FieldError[]) {
    super(400, fields.map(({ field, message }) => (field ? `${field}: ${message}` : message)).join('; '));
    this.fields = fields;
  }
}

const EDIT_STATUS = { missing: 404, conflict: 409, invalid: 422 };

/** What to tell the client, unless the error is the manager's own fault. */
export function refusalOf(error: unknown): HttpError | undefined {
  if (error instanceof NginxSyntaxError) return new ProblemError([error.toProblem()]);
  if (error instanceof EditError) return new HttpError(EDIT_STATUS[error.kind], error.message);
  // Koa marks its own refusals in the same way.
  return error instanceof Error && 'expose' in error && error.expose === true
    ? (error as HttpError)
    : undefined;
}

export function answerErrors(log: Logger): Middleware {
  return async (ctx, next) => {
    try {
      await next();
    } catch (error) {
      const refusal = refusalOf(error);
      if (!refusal) log.error({ method: ctx.method, path: ctx.path, err: error }, 'The nginx manager failed');
      ctx.status = refusal?.status ?? 500;
      ctx.set(refusal?.headers ?? {});
      ctx.type = 'json';
      ctx.body = {
        ...errorBody(ctx, ctx.status, refusal?.message ?? 'The nginx manager failed; its log has the cause'),
        ...detailsOf(refusal),
      };
    }
  };
}

function detailsOf(error: unknown): Partial<ApiError> {
  if (error instanceof InputError) return { fields: error.fields };
  if (!(error instanceof ProblemError)) return {};
  const [first] = error.problems;
  return { file: first?.file, line: first?.line, problems: error.problems };
}
