import { ConfigReader } from '../../app/config-reader.ts';
import { Planner } from '../../app/plan/plan.ts';
import type { Effect, Fate, LostGuard, Plan, RouteChange } from '../../app/plan/types.ts';
import { printable } from '../../compare/example.ts';
import { Recording, type Unreadable } from '../../compare/recorded/recording.ts';
import { countOf } from '../../runtime/count.ts';
import { unreadableLines } from '../compare/text.ts';

export interface PlanOptions {
  config: string;
  against: string;
  profiles?: string[];
  service?: string[];
  json?: boolean;
}

interface Requests extends Record<Fate, number> {
  total: number;
  unreadable: Unreadable;
  groups: (Effect & { fate: Fate; route: string; count: number })[];
}

const FATES: Record<Fate, string> = {
  same: 'would go as before',
  unrouted: 'would be refused as before',
  elsewhere: 'would go elsewhere',
  refused: 'would be refused',
  served: 'would no longer be refused',
  guarded: 'would meet a new guard',
};

export async function plan(file: string | undefined, options: PlanOptions): Promise<void> {
  const read = async (config: string) =>
    (await new ConfigReader({ config, profiles: options.profiles }).load()).config;
  const registered = options.service?.map((serviceId) => serviceId.toLowerCase());
  const planner = new Planner(await read(options.against), await read(options.config), registered);
  const requests = file === undefined ? undefined : await judgeAll(new Recording(file), planner);
  const result = planner.plan();
  console.log(options.json ? JSON.stringify({ ...result, requests }, null, 2) : asText(result, requests));
  if (result.lostGuards.length > 0) process.exitCode = 1;
  else if (result.unchecked.length > 0) process.exitCode = 2;
}

async function judgeAll(recording: Recording, planner: Planner): Promise<Requests> {
  const counts = { total: 0, same: 0, unrouted: 0, elsewhere: 0, refused: 0, served: 0, guarded: 0 };
  const groups = new Map<string, Requests['groups'][number]>();
  for await (const request of recording.requests()) {
    const { fate, route, effect } = planner.judge(request);
    counts.total++;
    counts[fate]++;
    if (fate === 'same') continue;
    const group = groups.get(`${fate} ${route}`) ?? { fate, route, count: 0, ...effect() };
    groups.set(`${fate} ${route}`, group);
    group.count++;
  }
  return {
    ...counts,
    unreadable: recording.unreadable,
    groups: [...groups.values()].sort((a, b) => b.count - a.count),
  };
}

function asText(result: Plan, requests: Requests | undefined): string {
  const { lostGuards, settings, unchecked } = result;
  const section = (title: string, lines: string[]) => (lines.length > 0 ? [title, ...lines, ''] : []);
  const routes = (title: string, changes: RouteChange[]) =>
    section(
      title,
      changes.flatMap((each) => [
        `  ${each.route} (${each.pattern})${each.detail ? `: ${each.detail}` : ''}`,
        ...effectLines(each),
      ]),
    );
  const changes = [
    ...routes('Routes that appear', result.added),
    ...routes('Routes that go', result.removed),
    ...routes('Routes that change', result.changed),
    ...routes('Routes that become unreachable', result.unreachable),
    ...routes('Routes whose requests go elsewhere', result.moved),
  ];
  return [
    ...(changes.length > 0 ? changes : ['No route changes.', '']),
    ...section(
      'Other settings that change',
      settings.map((name) => `  ${name}`),
    ),
    ...(requests ? section(countOf(requests.total, 'recorded request'), requestLines(requests)) : []),
    ...section('Changes that cannot be judged, so check them yourself', guardLines(unchecked, 'may lose')),
    ...section('Guards that are lost', guardLines(lostGuards, 'loses')),
    verdictOf(result),
  ]
    .map(printable)
    .join('\n');
}

function guardLines(guards: LostGuard[], verb: string): string[] {
  return guards.flatMap(({ route, guard, ...effect }) => [
    route === undefined ? `  ${guard}` : `  ${route} ${verb} ${guard}`,
    ...effectLines(effect),
  ]);
}

function verdictOf({ lostGuards, unchecked }: Plan): string {
  const parts = [
    ...(lostGuards.length > 0 ? [`${countOf(lostGuards.length, 'guard')} lost.`] : []),
    ...(unchecked.length > 0 ? [`${countOf(unchecked.length, 'change')} could not be judged.`] : []),
  ];
  return parts.join(' ') || 'No guard is lost.';
}

function requestLines(requests: Requests): string[] {
  const byFate = (Object.keys(FATES) as Fate[]).flatMap((fate) => [
    `  ${requests[fate]} ${FATES[fate]}`,
    ...requests.groups
      .filter((group) => group.fate === fate)
      .flatMap((group) => [
        `    ${group.route}: ${group.count}`,
        ...effectLines(group).map((line) => `  ${line}`),
      ]),
  ]);
  return [...byFate, ...unreadableLines(requests.unreadable).map((line) => `  ${line}`)];
}

function effectLines({ example, old, new: fresh }: Partial<Effect>): string[] {
  if (!example) return [];
  return old === fresh
    ? [`    ${example} -> ${fresh}`]
    : [`    ${example}`, `      old: ${old}`, `      new: ${fresh}`];
}
