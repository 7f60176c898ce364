import type { UpstreamFailure } from '../failure.ts';
import type { BodyTypes, CallOptions, Query, ServiceRequest } from './types.ts';

type Method = 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS';
type NamesIn<Line> = Line extends `${string}{${infer Name}}${infer Rest}` ? Name | NamesIn<Rest> : never;
type ParamsOf<Line> = [NamesIn<Line>] extends [never]
  ? unknown
  : { params: Record<NamesIn<Line>, string | number> };

export interface AnyArguments extends CallOptions {
  params?: Record<string, string | number>;
  query?: Query;
  body?: unknown;
}

type Defaults = CallOptions & Pick<ServiceRequest, 'responseType' | 'accepts'>;
type Fallback<Arguments, Result> = (failure: UpstreamFailure, args: Arguments) => Result | Promise<Result>;

/** Declares one method of a service, such as `endpoint('GET /users/{id}').returns<User>()`. */
export function endpoint<const Line extends `${Method} /${string}`>(line: Line, defaults: Defaults = {}) {
  const [, method, path] = /^([A-Z]+) (\/\S*)$/.exec(line) ?? [];
  if (!method || !path) throw new TypeError(`"${line}" must be a method and a path, such as GET /users/{id}`);
  return new Endpoint<CallOptions & ParamsOf<Line>, unknown>({ ...defaults, method, path });
}

export class Endpoint<Arguments, Result> {
  readonly #template: ServiceRequest;
  readonly #fallback: Fallback<never, unknown> | undefined;

  constructor(template: ServiceRequest, fallback?: Fallback<never, unknown>) {
    this.#template = template;
    this.#fallback = fallback;
  }

  /** Types the result. It is not checked at run time. */
  returns<Value>(): Endpoint<Arguments, Value> {
    return new Endpoint(this.#template, this.#fallback);
  }

  /** Gives the response as this, whatever its content type. */
  as<Type extends keyof BodyTypes>(responseType: Type): Endpoint<Arguments, BodyTypes[Type]> {
    return new Endpoint({ ...this.#template, responseType }, this.#fallback);
  }

  body<Body>(): Endpoint<Arguments & { body: Body }, Result> {
    return new Endpoint(this.#template, this.#fallback);
  }

  query<Fields>(): Endpoint<
    Arguments & (object extends Fields ? { query?: Fields } : { query: Fields }),
    Result
  > {
    return new Endpoint(this.#template, this.#fallback);
  }

  /** Gives the result when the service cannot. */
  fallback(fallback: Fallback<Arguments, Result>): Endpoint<Arguments, Result> {
    return new Endpoint(this.#template, fallback);
  }

  toRequest(args: Arguments): ServiceRequest<Result> {
    const { params = {}, ...own } = args as AnyArguments;
    const template = this.#template;
    const fallback = this.#fallback as Fallback<Arguments, Result> | undefined;
    return {
      ...template,
      ...own,
      method: template.method,
      path: template.path.replace(/\{([^}]+)\}/g, (_match, name: string) => segmentOf(name, params[name])),
      headers: { ...template.headers, ...own.headers },
      fallback: fallback && ((failure) => fallback(failure, args)),
    };
  }
}

/** Servers resolve dot segments even when they are encoded, so these values would name another path. */
function segmentOf(name: string, value: string | number | undefined): string {
  const text = String(value ?? '');
  if (/^\.{0,2}$/.test(text))
    throw new TypeError(`The path parameter ${name} must not be missing, "." or ".."`);
  return encodeURIComponent(text);
}

export type Methods<Endpoints> = {
  [Name in keyof Endpoints]: Endpoints[Name] extends Endpoint<infer Arguments, infer Result>
    ? (...args: object extends Arguments ? [args?: Arguments] : [args: Arguments]) => Promise<Result>
    : never;
};
