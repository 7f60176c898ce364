import test from 'ava';
import { VOCABULARY } from '../../src/app/config.ts';
import { relax } from '../../src/config/key.ts';
import { DATA } from '../../src/config/sections/values.ts';

function shapeOfJson({ $comment, anyOf, properties, additionalProperties, items, type, enum: choices }) {
  if ($comment === DATA) return { isFree: true, isData: true };
  if (anyOf) return Object.assign({}, ...anyOf.map(shapeOfJson));
  if (properties) {
    const fields = Object.entries(properties).map(([name, field]) => [
      relax(name),
      { name, shape: shapeOfJson(field) },
    ]);
    return { fields: new Map(fields) };
  }
  if (type === 'object') return { entries: shapeOfJson(additionalProperties) };
  if (type === 'array') return { items: shapeOfJson(items) };
  return type || choices ? { isValue: true } : { isFree: true };
}

const asLines = (shape) =>
  JSON.stringify(shape, (_, value) => (value instanceof Map ? [...value] : value), 1);

test('the loader knows the same keys, of the same kinds, as the JSON Schema that editors get', (t) => {
  t.is(asLines(VOCABULARY.root), asLines(shapeOfJson(VOCABULARY.jsonSchema())));
});
