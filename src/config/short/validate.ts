import type { z } from 'zod';
import { formatKey, type Segment } from '../key.ts';
import type { Config } from '../model.ts';
import type { Findings, Problem } from '../problem.ts';
import type { Property } from '../property.ts';
import { completeServices } from '../sections/services.ts';
import type { Vocabulary } from '../vocabulary.ts';
import { placeOfNode, type SettingTree, type ShortTree, type ShortValue } from './tree.ts';

type Issue = z.core.$ZodIssue;

const SECRET_KEY = /secret|pass(word|phrase)|token|credential|key|headers\.set|match\.(headers|query)/i;
const MAX_QUOTED_LENGTH = 80;

/** Checks the short tree and makes the model of it. Returns nothing if it adds to the errors. */
export function toModel(
  vocabulary: Vocabulary,
  short: ShortTree,
  tree: SettingTree,
  folder: string,
  findings: Findings,
): Config | undefined {
  const { data, error } = vocabulary.parse(toPlain(short), folder);
  if (error) {
    for (const issue of error.issues.flatMap(withoutUnions)) findings.errors.push(...toProblems(issue, tree));
    return undefined;
  }
  const routes = routeKeys(short).flatMap((key) => data.routes.get(key) ?? []);
  // The features' keys are there too, which this schema's type cannot know.
  const config = { ...data, ...completeServices(data), routes } as unknown as Config;
  const routing = short.get('routing');
  if (routing instanceof Map && routing.has('sensitiveHeaders')) config.routing.hasOwnSensitiveHeaders = true;
  for (const route of routes) {
    const guards = vocabulary.features.flatMap((feature) => feature.guardOf?.(route, config) ?? []);
    if (guards.length > 0) route.guards = guards;
    const [location] = vocabulary.features.flatMap((feature) => feature.locationOf?.(route) ?? []);
    if (location) route.location = location;
  }
  return config;
}

/** In the order declared. */
export function routeKeys(short: ShortTree): string[] {
  const routes = short.get('routes');
  return routes instanceof Map ? [...routes.keys()] : [];
}

function toPlain(value: ShortValue): unknown {
  if (Array.isArray(value)) return value.map(toPlain);
  if (!(value instanceof Map)) return value;
  return Object.fromEntries(Array.from(value, ([key, item]) => [key, toPlain(item)]));
}

/** Of the forms that a key may take, keeps the complaints about the one that the user wrote. */
function withoutUnions(issue: Issue): Issue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const isOtherForm = ({ code, path }: Issue) => code === 'invalid_type' && path.length === 0;
  const issues = issue.errors.find((form) => !form.some(isOtherForm)) ?? issue.errors.at(-1) ?? [];
  return issues.flatMap(withoutUnions).map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] }));
}

function toProblems(issue: Issue, tree: SettingTree): Problem[] {
  const trail = tree.trail(issue.path);
  const node = trail.at(-1);
  if (!node) return [{ key: formatKey(issue.path as Segment[]), message: issue.message }];

  const { property, path } = node.own ?? node.origin;
  // The flaw is the cause, and is reported already.
  if (!node.children && property.flaw) return [];
  const place = placeOfNode(node, trail.length);
  const levelsUp = path.length - trail.length;
  const key = levelsUp > 0 ? formatKey(property.path.slice(0, -levelsUp)) : property.key;
  const missing = issue.path[trail.length];
  if (typeof missing === 'string') return [{ place, key, message: `the key "${missing}" is missing` }];
  return [{ place, key, message: describe(issue, property) }];
}

function describe(issue: Issue, property: Property): string {
  if (issue.code === 'invalid_type' && (issue.expected === 'object' || issue.expected === 'record')) {
    return 'expected keys below it, not a single value; each key needs a colon and a space after it';
  }
  if (issue.code !== 'custom' || !issue.params?.quote) return issue.message;
  if (property.text.trim() === '') return `${issue.message}, but found no value`;
  return maySayValue(property)
    ? `${issue.message}, but found ${JSON.stringify(property.text)}`
    : issue.message;
}

/** A URL may carry a secret too, before an @ or in its query. */
function maySayValue({ key, text, indirect, remote }: Property): boolean {
  return (
    !indirect &&
    !remote &&
    !SECRET_KEY.test(key) &&
    !/@|\?.*=/.test(text.slice(0, MAX_QUOTED_LENGTH)) &&
    text.length <= MAX_QUOTED_LENGTH
  );
}
