import type { Instance } from '../discovery/instance.ts';
import type { Answer, Call } from './call.ts';
import { Member } from './member.ts';
import { type Rule, RULES } from './rules.ts';
import type { BalancerSettings } from './settings.ts';

/** Chooses the instance for an attempt: first who may take it, then the rule among those. */
export class Balancer {
  /** The instances that are UP. */
  members: readonly Member[] = [];
  #instances: readonly Instance[] | undefined;
  #settings: BalancerSettings | undefined;
  #rule: Rule = RULES['round-robin']();
  /** The candidates while no member is troubled, which spares the usual call a scan. */
  #preferred: readonly Member[] = [];
  readonly #troubled = new Set<Member>();

  /** Members that left the list with calls in flight. */
  #leaving: readonly Member[] = [];

  update(instances: readonly Instance[], settings: BalancerSettings): void {
    if (instances === this.#instances && settings === this.#settings) return;
    if (settings.rule !== this.#settings?.rule) this.#rule = RULES[settings.rule]();
    this.#instances = instances;
    this.#settings = settings;
    const earlier = new Map(this.members.map((member) => [keyOf(member), member]));
    this.members = instances
      .filter(({ status }) => status === 'UP')
      .map((instance) => Object.assign(earlier.get(keyOf(instance)) ?? new Member(instance), { instance }));
    const staying = new Set(this.members);
    this.#leaving = [...this.#leaving, ...earlier.values()].filter(
      (each) => each.active > 0 && !staying.has(each),
    );
    this.#preferred = this.#inOwnZone(this.members);
    this.#troubled.clear();
    for (const member of this.members) this.noteHealth(member);
  }

  callsTo(origin: string): number {
    const there = [...this.members, ...this.#leaving].filter((member) => member.origin === origin);
    return there.reduce((sum, { active }) => sum + active, 0);
  }

  /** To be called whenever a member's health may have changed. */
  noteHealth(member: Member): void {
    if (member.isTroubled) this.#troubled.add(member);
    else if (this.#troubled.size > 0) this.#troubled.delete(member);
  }

  /** Gives nothing only when every member is in `excluded`. */
  choose(call: Call<Answer>, excluded: readonly Member[]): Member | undefined {
    const isPlain =
      excluded.length === 0 && this.#troubled.size === 0 && this.#settings?.maxActive === Infinity;
    const candidates = isPlain ? this.#preferred : this.#candidates(excluded);
    if (candidates.length === 0) return undefined;
    const own = call.choose?.(candidates) as Member | undefined;
    return own && candidates.includes(own) ? own : this.#rule(candidates, call);
  }

  /** Each step gives way if it would leave nobody: a doubtful instance is better than none. */
  #candidates(excluded: readonly Member[]): readonly Member[] {
    const now = performance.now();
    const maxActive = this.#settings?.maxActive ?? Infinity;
    const untried = this.members.filter((member) => !excluded.includes(member));
    const available = prefer(untried, (member) => member.isAvailable(now));
    return this.#inOwnZone(prefer(available, (member) => member.active < maxActive));
  }

  #inOwnZone(members: readonly Member[]): readonly Member[] {
    const zone = this.#settings?.zone?.toLowerCase();
    return zone ? prefer(members, (member) => member.zone?.toLowerCase() === zone) : members;
  }
}

function keyOf({ id, origin }: Instance): string {
  return `${origin} ${id}`;
}

function prefer(members: readonly Member[], wanted: (member: Member) => boolean): readonly Member[] {
  const chosen = members.filter(wanted);
  return chosen.length > 0 ? chosen : members;
}
