import type { Admin } from '../../auth/admin-tokens.ts';
import type { Credentials } from '../../gateway/console/sessions.ts';
import { createStore, useStore } from '../lib/store.ts';
import { type CallOptions, hasStatus, send } from './http.ts';

export type Session = { state: 'unknown' } | { state: 'out'; expired: boolean } | ({ state: 'in' } & Admin);

export const session = createStore<Session>({ state: 'unknown' });

/** Only in memory, where no other page of this origin can read it. */
let held: { token: string; renewAt: number } | undefined;
let renewal: Promise<string> | undefined;

/** A token for the admin APIs. The session's cookie buys a new one halfway through each one's life. */
export function currentToken(): Promise<string> {
  if (held && Date.now() < held.renewAt) return Promise.resolve(held.token);
  renewal ??= obtainToken({})
    .catch((error: unknown) => {
      if (hasStatus(error, 401)) leave(session.get().state === 'in');
      throw error;
    })
    .finally(() => (renewal = undefined));
  return renewal;
}

export function forgetToken(): void {
  held = undefined;
}

export async function signIn(credentials: Credentials): Promise<void> {
  await obtainToken({ method: 'POST', json: credentials });
}

export async function signOut(): Promise<void> {
  await callSession({ method: 'DELETE' });
  leave(false);
}

export function useIsAdmin(): boolean {
  const current = useStore(session);
  return current.state === 'in' && current.role === 'admin';
}

async function obtainToken(options: CallOptions): Promise<string> {
  const response = await callSession(options);
  const { name, role, token, expiresIn } = (await response.json()) as Admin & {
    token: string;
    expiresIn: number;
  };
  held = { token, renewAt: Date.now() + expiresIn / 2 };
  session.set({ state: 'in', name, role });
  return token;
}

function callSession(options: CallOptions): Promise<Response> {
  return send('/console/api/session', { ...options, headers: { 'x-gatewright-console': '1' } });
}

function leave(expired: boolean): void {
  forgetToken();
  session.set({ state: 'out', expired });
}
