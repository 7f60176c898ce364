// A Spring configuration is a family of documents, in one file or several, each with its profiles.
import { readdir } from 'node:fs/promises';
import { parse } from 'node:path';
import { MAX_PROFILES } from '../limits.ts';
import { ConfigError } from '../problem.ts';
import { activeProfiles, conditionsOf } from '../profiles.ts';
import { type PropertySource, splitCommas } from '../property.ts';
import { readSources } from '../read/files.ts';

const ON_PROFILE = 'spring.config.activate.on-profile';
/** Documents under this key rank by the order of the profiles, as profile files do. */
const BY_PROFILE = 'spring.profiles';

export interface Condition {
  key: string;
  text: string;
}

/** The documents that have one and the same condition. */
export interface Variant {
  condition?: Condition;
  own: PropertySource[];
  /** With those that always apply, the one with the last word first. */
  sources: PropertySource[];
}

/** The variant without a condition, then the others as they rank, from low to high. */
export async function readVariants(file: string): Promise<[Variant, ...Variant[]]> {
  const profiles = await profilesWithFiles(file);
  const { documents } = await readSources(file, { env: {}, profiles: ['default', ...profiles] });
  const conditions = new Map(documents.map((document) => [document, conditionOf(document, file)]));
  const idOf = (document: PropertySource) => JSON.stringify(conditions.get(document));
  const variantOf = (condition?: Condition): Variant => {
    const id = JSON.stringify(condition);
    return {
      condition,
      own: documents.filter((document) => idOf(document) === id),
      sources: documents.filter((document) => idOf(document) === id || !conditions.get(document)),
    };
  };
  const conditional = documents.toReversed().filter((document) => conditions.get(document));
  const distinct = new Map(conditional.map((document) => [idOf(document), conditions.get(document)]));
  if (distinct.size > MAX_PROFILES) {
    const message = `more than ${MAX_PROFILES} different conditions on profiles cannot be converted`;
    throw new ConfigError([{ place: { file, line: 0 }, message }]);
  }
  return [variantOf(), ...Array.from(distinct.values(), variantOf)];
}

/** The profiles that the conditions name. */
export function profilesOf(variants: Variant[]): string[] {
  const names = variants.flatMap(({ condition }) => condition?.text.match(/[^!&|(),\s]+/g) ?? []);
  return [...new Set(names)].filter(isProfileName);
}

/** Holds while none of `conditions` does. */
export function noneOf(conditions: Condition[]): Condition {
  return { key: ON_PROFILE, text: conditions.map(({ text }) => `!${operand(text)}`).join(' & ') };
}

async function profilesWithFiles(file: string): Promise<string[]> {
  // If the folder cannot be listed, reading the file says why.
  const names = await readdir(parse(file).dir).catch(() => []);
  const profiles = names
    .filter((name) => /\.(ya?ml|properties|json)$/.test(name))
    .flatMap((name) => profileOfFile(name, file) ?? []);
  return [...new Set(profiles)].filter(isProfileName).sort().reverse();
}

function profileOfFile(other: string, file: string): string | undefined {
  const [name, main] = [parse(other).name, parse(file).name];
  const families = /^(application|bootstrap)$/.test(main) ? ['application', 'bootstrap'] : [main];
  const family = families.find((start) => name.startsWith(`${start}-`));
  return family && name.slice(family.length + 1);
}

function conditionOf(document: PropertySource, file: string): Condition | undefined {
  const written = conditionsOf(document);
  const text = written.flatMap((property) => splitCommas(property.text)).join(', ');
  const profile = profileOfFile(document.name, file);
  if (profile) {
    return { key: BY_PROFILE, text: !text || text === profile ? profile : `${profile} & ${operand(text)}` };
  }
  return text ? { key: written[0]?.path[1] === 'profiles' ? BY_PROFILE : ON_PROFILE, text } : undefined;
}

/** A condition as a part of an expression. In a comma list, every `!name` must hold, and one of the others. */
function operand(text: string): string {
  if (isProfileName(text)) return text;
  const terms = splitCommas(text);
  const negations = terms.filter((term) => /^![^&|()]+$/.test(term));
  const wanted = terms
    .filter((term) => !negations.includes(term))
    .map((term) => (isProfileName(term) ? term : `(${term})`));
  const any = wanted.length > 1 ? [`(${wanted.join(' | ')})`] : wanted;
  return negations.length > 0 ? `(${[...any, ...negations].join(' & ')})` : any.join();
}

function isProfileName(text: string): boolean {
  try {
    return activeProfiles([], { env: {}, profiles: [text] }).includes(text);
  } catch {
    return false;
  }
}
