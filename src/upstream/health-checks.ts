import { readFile } from 'node:fs/promises';
import http from 'node:http';
import https from 'node:https';
import type { Member } from './member.ts';
import type { ServiceSettings } from './settings.ts';

const CHECKS_AT_ONCE = 32;

interface Checked {
  members(): readonly Member[];
  changed(member: Member): void;
}

/** Asks each member for `health.path`, now and then at every interval. Returns a function that stops it. */
export function startHealthChecks(service: Checked, settings: ServiceSettings): () => void {
  const stopped = new AbortController();
  let timer: NodeJS.Timeout | undefined;

  async function check(member: Member): Promise<void> {
    const healthy = await isHealthy(member.origin, settings).catch(() => false);
    if (stopped.signal.aborted || healthy !== member.failedCheck) return;
    member.failedCheck = !healthy;
    if (healthy) member.recovered();
    service.changed(member);
  }

  async function round(): Promise<void> {
    const queue = service.members().values();
    const work = async () => {
      for (const member of queue) if (!stopped.signal.aborted) await check(member);
    };
    await Promise.all(Array.from({ length: CHECKS_AT_ONCE }, work));
    if (!stopped.signal.aborted) timer = setTimeout(() => void round(), settings.health.interval).unref();
  }

  void round();
  return () => {
    stopped.abort();
    clearTimeout(timer);
  };
}

async function isHealthy(origin: string, { health, tls, connectTimeout, timeout }: ServiceSettings) {
  const options = {
    path: health.path,
    agent: false,
    signal: AbortSignal.timeout(connectTimeout + Math.min(timeout, health.interval)),
    rejectUnauthorized: tls.verify,
    ca: tls.ca === undefined ? undefined : await readFile(tls.ca),
  };
  return new Promise<boolean>((resolve, reject) => {
    const request = (origin.startsWith('https:') ? https : http).get(origin, options, (response) => {
      resolve(Math.floor((response.statusCode ?? 0) / 100) === 2);
      response.on('error', reject).resume();
    });
    request.on('error', reject);
  });
}
