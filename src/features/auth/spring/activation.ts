// Spring's keys say how callers are checked, and Java said where. So they wait until the file says where:
// a file that served without them must neither lock its users out nor let new ones in.
import { relax } from '../../../config/key.ts';
import type { PropertyIndex } from '../../../config/property.ts';
import { relayAsksForLogin } from '../../../config/spring/gateway/token-relay.ts';
import {
  type Exception,
  type FileContext,
  honoured,
  type Rule,
  type Translation,
} from '../../../config/spring/rule.ts';

/** For signing browsers in, or for checking the tokens that clients bring. */
export type Purpose = 'login' | 'tokens';

const RULE = /^(auth\.default|(zuul\.)?routes\..+\.auth)(\.|$)/;
const OWN_WAY =
  /^auth\.(jwt\.(secret|publickey|jwksuri)$|apikeys\.|issuers\.|basic\.|oidc\.clientid$|introspection\.(url|serviceid)$)/;

const UNASKED =
  'which paths need a sign-in was written in Java, so every route is open. Write auth.default: { login: true }, ' +
  'or auth.default: true for an API, and list the open paths under auth.public';
const ON_A_SERVER = 'only spring.security.user guards this server';
const BESIDE = 'the file has ways in of its own under auth; to add this one, set auth.springKeys: true';

const states = new WeakMap<PropertyIndex, Record<Purpose, Exception | false>>();

function stateOf(properties: PropertyIndex): Record<Purpose, Exception | false> {
  const keys = ['auth', 'routes', 'zuul.routes']
    .flatMap((section) => properties.keysIn(section))
    .filter((key) => properties.flag(key) !== false);
  const rules = keys.filter((key) => RULE.test(key));
  if (relayAsksForLogin(properties)) rules.push('auth.default.login');
  const choice = properties.flag('auth.springKeys');
  const waits = (isWanted: boolean): Exception | false => {
    if (choice === false) return { verdict: 'no-meaning', note: 'auth.springKeys is false' };
    if (rules.length === 0) return { verdict: 'unsupported', note: UNASKED };
    return (
      !choice &&
      !isWanted &&
      keys.some((key) => OWN_WAY.test(key)) && { verdict: 'unsupported', note: BESIDE }
    );
  };
  const lacksLogin = rules.some((key) => key.endsWith('.login')) && !keys.includes('auth.oidc.clientid');
  return { login: waits(lacksLogin), tokens: waits(false) };
}

/** Why the keys for `purpose` have no effect yet, if they have none. */
export function waiting(purpose: Purpose, { properties, declaredRole }: FileContext): Exception | false {
  if (declaredRole && declaredRole !== 'gateway') return { verdict: 'unsupported', note: ON_A_SERVER };
  if (!states.has(properties)) states.set(properties, stateOf(properties));
  return states.get(properties)?.[purpose] ?? false;
}

/** Makes the rules for the keys in `section`, which hold where `applies` does. */
export function rulesIn(section: string, purpose: Purpose, applies?: Translation['applies']) {
  return (key: string, shortKey?: string, own: Translation = {}): Rule =>
    honoured(`${section}.${key}`, shortKey && `auth.${shortKey}`, {
      ...own,
      applies: (context) => (applies?.(context) ?? true) && (own.applies?.(context) ?? true),
      unless: (context) => waiting(purpose, context) || (own.unless?.(context) ?? false),
    });
}

export function unused(note: string): Translation {
  return { unless: () => ({ verdict: 'no-meaning', note }) };
}

export function textAt({ properties }: FileContext, key: string): string | undefined {
  return properties.text(key)?.trim() || undefined;
}

export function says(text: string | undefined, ...words: string[]): boolean {
  return words.map(relax).includes(relax(text?.trim() ?? ''));
}
