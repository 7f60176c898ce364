const isObject = (value) => typeof value === 'object' && value !== null;
const show = (value) => JSON.stringify(value)?.slice(0, 200);

/** Describes each value of `before` that `after` lacks or has changed. Objects may gain keys. */
export function changesFrom(before, after, path = '') {
  const change = () => [`${path}: ${show(before)} became ${show(after)}`];
  if (!isObject(before) || !isObject(after)) return Object.is(before, after) ? [] : change();
  if (Array.isArray(before) !== Array.isArray(after)) return change();
  if (Array.isArray(before) && before.length !== after.length) return change();
  return Object.keys(before).flatMap((key) => changesFrom(before[key], after[key], `${path}/${key}`));
}

/** `noted` matches the changes that docs/upgrading.md announces. */
export function assertKept(t, before, after, { noted, place } = {}) {
  const changes = changesFrom(before, after).filter((change) => !noted?.test(change));
  t.deepEqual(changes, [], place);
}

/** A copy of JSON data without these keys, at any depth. */
export function without(keys, value) {
  return JSON.parse(JSON.stringify(value, (key, inner) => (keys.includes(key) ? undefined : inner)));
}

/** Each field of JSON data, as a key such as `.items[].id: string`. A figure is null until it is measured. */
export function fieldsOf(value, path = '') {
  if (!isObject(value)) return { [`${path}: ${value === null ? 'number' : typeof value}`]: true };
  const inner = Object.entries(value).map(([key, each]) =>
    fieldsOf(each, Array.isArray(value) ? `${path}[]` : `${path}.${key}`),
  );
  return Object.assign({ [`${path}: ${Array.isArray(value) ? 'list' : 'object'}`]: true }, ...inner);
}
