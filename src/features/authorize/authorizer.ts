import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { namedByConnection } from '../../gateway/http/headers.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { matchesWildcard } from '../../gateway/routing/wildcard.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { Answer, Ask } from '../auth/ask.ts';
import type { Outage } from '../auth/outage.ts';
import { RETRY_SOON } from '../auth/way-in.ts';
import type { AuthorizeConfig } from './keys.ts';
import { questionHeaders } from './question.ts';

/** Of a refusal's headers, those that are about its own connection or server. */
const NOT_FOR_THE_CLIENT =
  /^(?:connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|content-length|date|server|x-application-context)$/;

/** Asks one service whether requests may pass. */
export class Authorizer {
  readonly #settings: AuthorizeConfig;
  readonly #ask: Ask;
  readonly #outage: Outage;
  readonly #answers: LRUCache<string, Answer> | undefined;
  readonly #questions = new Map<string, Promise<Answer>>();

  constructor(settings: AuthorizeConfig, ask: Ask, outage: Outage) {
    const { cacheFor: ttl } = settings;
    this.#settings = settings;
    this.#ask = ask;
    this.#outage = outage;
    const sizeCalculation = ({ headers, body }: Answer) => 200 + JSON.stringify(headers).length + body.length;
    this.#answers =
      ttl > 0 ? new LRUCache({ maxSize: 8 * 2 ** 20, sizeCalculation, ttl, ttlResolution: 0 }) : undefined;
  }

  /** Answers a request that is refused, and otherwise gives it the copied headers. */
  check(ctx: RequestContext): Promise<void> | undefined {
    const headers = questionHeaders(ctx, this.#settings);
    if (!this.#answers) return this.#question(headers).then((answer) => this.#apply(ctx, answer));
    const key = hash('sha256', JSON.stringify(headers), 'base64');
    const known = this.#answers.get(key);
    if (known) return void this.#apply(ctx, known);
    return this.#shared(key, headers).then((answer) => this.#apply(ctx, answer));
  }

  async #shared(key: string, headers: Record<string, string>): Promise<Answer> {
    const earlier = this.#questions.get(key);
    if (earlier)
      return earlier.then((answer) => (this.#isReusable(answer) ? answer : this.#question(headers)));
    const question = this.#question(headers).finally(() => this.#questions.delete(key));
    this.#questions.set(key, question);
    const answer = await question;
    if (this.#isReusable(answer)) this.#answers?.set(key, answer);
    return answer;
  }

  async #question(headers: Record<string, string>): Promise<Answer> {
    const asked = this.#ask({ headers }).then((answer) => {
      if (answer.status < 500 && answer.status !== 304) return answer;
      throw new Error(`the answer had status ${answer.status}`);
    });
    return this.#outage.watch(asked).catch(() => {
      throw new HttpError(503, 'The service that authorizes this request does not answer', RETRY_SOON);
    });
  }

  /** A redirect or a cookie belongs to a sign-in, which is one client's alone. */
  #isReusable(answer: Answer): boolean {
    const { status } = answer;
    return (status < 300 || status === 401 || status === 403) && this.#cookiesOf(answer).length === 0;
  }

  /** Those that go to the client. */
  #cookiesOf({ status, headers }: Answer): string[] {
    const isListed = (line: string) =>
      this.#settings.copyCookies.some((name) => matchesWildcard(name, line.replace(/\s*=.*/s, '')));
    return [headers['set-cookie'] ?? []].flat().filter((line) => status >= 300 || isListed(line));
  }

  #apply(ctx: RequestContext, answer: Answer): void {
    const { status, headers, body } = answer;
    const cookies = this.#cookiesOf(answer);
    if (cookies.length > 0) {
      ctx.append('set-cookie', cookies);
      // Whatever the origin says of its answer, no cache may hand these to another user.
      ctx.set('cache-control', 'no-store');
    }
    if (status >= 300) {
      const ownHop = namedByConnection(headers.connection ?? '');
      const shown = Object.entries(headers).filter(
        ([name]) => !NOT_FOR_THE_CLIENT.test(name) && !ownHop.includes(name) && name !== 'set-cookie',
      );
      return ctx.reply(
        status,
        body.length > 0 ? body : '',
        Object.fromEntries(shown) as Record<string, string>,
      );
    }
    const { copyHeaders } = this.#settings;
    ctx.upstream.dropClientHeaders(copyHeaders.filter(isCredential));
    // As a filter's own, so that they are not taken for the client's after a `forward:`.
    for (const name of copyHeaders)
      if (Object.hasOwn(headers, name)) ctx.upstream.headers[name] = headers[name];
  }
}

/** A client sends these by right, so they are dropped only where the answer's take their place. */
export function isCredential(name: string): boolean {
  return name === 'authorization' || name === 'cookie';
}
