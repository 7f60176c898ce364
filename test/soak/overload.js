import { setTimeout as sleep } from 'node:timers/promises';
import { request } from '../support/http.js';
import { COST, untilServed } from './stage.js';
import { atRate } from './traffic.js';

const FACTOR = 10;
/** A busy machine may need longer to build up a queue. In ms. */
const MAX_OVERTIME = 30_000;

function percentile(times, share) {
  return Math.round(times.toSorted((a, b) => a - b)[Math.floor(times.length * share)] ?? 0);
}

/** Offers the gateway ten times what its costly route can take, and asks for its health meanwhile. */
export async function overload(gateway, traffic, seconds) {
  const capacity = (gateway.workers * 1000) / COST;
  const times = { served: [], shed: [], health: [] };
  let [offered, unhealthy] = [0, 0];
  const began = performance.now();
  let end;
  function isOver() {
    const now = performance.now();
    const overtime = now - began - seconds * 1000;
    const hasBoth = times.served.length > 0 && times.shed.length > 0;
    if (overtime > (hasBoth ? 0 : MAX_OVERTIME)) end ??= now;
    return end !== undefined;
  }

  async function offer() {
    const start = performance.now();
    offered++;
    const { status } = await traffic.send(gateway.url, 'overload');
    times[{ 200: 'served', 503: 'shed' }[status]]?.push(performance.now() - start);
  }
  async function askHealth() {
    for (; !isOver(); await sleep(200)) {
      const start = performance.now();
      const answer = await request(`${gateway.url}/actuator/health`, {
        signal: AbortSignal.timeout(60_000),
      }).catch(() => {});
      if (answer?.status !== 200) unhealthy++;
      times.health.push(performance.now() - start);
    }
  }
  await Promise.all([atRate(capacity * FACTOR, isOver, offer), askHealth()]);
  await untilServed(gateway, '/costly/recovered');
  return {
    gateway: gateway.name,
    capacity,
    offered: Math.round((offered * 1000) / (end - began)),
    served: times.served.length,
    shed: times.shed.length,
    unhealthy,
    shedMedian: percentile(times.shed, 0.5),
    shedP99: percentile(times.shed, 0.99),
    servedP99: percentile(times.served, 0.99),
    healthP99: percentile(times.health, 0.99),
    recovery: Math.round(performance.now() - end),
  };
}
