import { relax } from '../key.ts';
import { resolvePlaceholders } from '../placeholders.ts';
import type { Property, PropertySource } from '../property.ts';

/** Keys whose values anyone who calls the gateway can read. */
const SHOWN = /^info([.[]|$)|\.(fallback\.(body|headers)|responseheaders\.set)([.[]|$)/;
const ALWAYS_REVEALED = ['name', 'spring.application.name', 'spring.profiles.active'];
const FLAW =
  'clients would see this value, and it takes a variable or a local key; name that in configClient.reveal';

/** Keeps a remote file from putting this machine's secrets, such as `${JWT_SECRET}`, into answers to clients. */
export function concealLocalValues(
  remote: PropertySource[],
  local: PropertySource[],
  reveal: string[],
  env: NodeJS.ProcessEnv,
): PropertySource[] {
  const isShown = ({ key, text }: Property) => text.includes('${') && SHOWN.test(relax(key));
  const shown = remote.flatMap(({ properties }) => properties.filter(isShown));
  if (shown.length === 0) return remote;

  const asName = (name: string) => relax(name).replace(/\.|\[\d+\]$/g, '');
  const revealed = new Set([...ALWAYS_REVEALED, ...reveal].map(asName));
  const everything = [...remote, ...local];
  const openEnv = Object.fromEntries(Object.entries(env).filter(([name]) => revealed.has(asName(name))));
  const openKeys = resolvePlaceholders(local, env, everything).map(({ name, properties }) => ({
    name,
    properties: properties.filter(({ key }) => revealed.has(asName(key))),
  }));

  const resolve = (variables: NodeJS.ProcessEnv, scope: PropertySource[]) =>
    resolvePlaceholders([{ name: 'shown', properties: shown }], variables, scope)[0]?.properties ?? [];
  const full = resolve(env, everything);
  const open = resolve(openEnv, [...remote, ...openKeys]);
  // `indirect` makes the outcome final: no later step fills in what was left here.
  const outcomes = new Map(
    shown.map((property, index): [Property, Property] => {
      const outcome = open[index]?.text === full[index]?.text ? open[index] : undefined;
      return [property, { ...(outcome ?? { ...property, flaw: FLAW }), indirect: true }];
    }),
  );
  return remote.map((source) => ({
    ...source,
    properties: source.properties.map((property) => outcomes.get(property) ?? property),
  }));
}
