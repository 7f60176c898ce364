import fc from 'fast-check';

const { FUZZ_SEED = 1, FUZZ_SCALE = 1 } = process.env;

/** fast-check's parameters. The environment can ask for another seed, and for many times the runs. */
export const runs = (count) => ({
  seed: Number(FUZZ_SEED),
  numRuns: count * FUZZ_SCALE,
  includeErrorInReport: true,
});

/**
 * The samples with a few edits each, which stay near enough to valid to get deep into a parser. An edit
 * puts one of `words`, any byte, a copy of another part or nothing in the place of a few characters.
 */
export function mutationsOf(samples, words) {
  // fast-check favours small numbers, which would leave the end of a sample untouched.
  const place = fc.noBias(fc.nat(1e6));
  const byte = fc.noBias(fc.nat(255)).map((code) => String.fromCharCode(code));
  const copy = fc.record({ from: place, length: fc.nat(40) });
  const piece = fc.oneof({ arbitrary: fc.constantFrom(...words), weight: 4 }, byte, copy, fc.constant(''));
  const edit = fc.tuple(place, fc.constantFrom(0, 0, 1, 2, 8), piece);
  return fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 3 }))
    .map(([sample, edits]) => edits.reduce(applyEdit, sample));
}

function applyEdit(text, [place, dropped, piece]) {
  const at = place % (text.length + 1);
  const added =
    typeof piece === 'string' ? piece : text.slice(piece.from % text.length).slice(0, piece.length);
  return text.slice(0, at) + added + text.slice(at + dropped);
}

/** Checks that `read` takes each input or throws a `Refusal`, and that both happen. */
export function takesOrRefuses(t, inputs, Refusal, read, count = 1000) {
  const outcomes = new Set();
  const check = (text) => {
    try {
      read(text);
      outcomes.add('taken');
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      outcomes.add('refused');
    }
  };
  fc.assert(fc.property(inputs, check), runs(count));
  t.deepEqual([...outcomes].sort(), ['refused', 'taken']);
}

export const bytesOf = (text) => Buffer.from(text, 'latin1');
