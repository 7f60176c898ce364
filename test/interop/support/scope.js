/** Stands in for ava's `t` in helpers, for what all the tests of a file share: hooks have no `t.teardown`. */
export function fileScope(test) {
  const teardowns = [];
  test.after.always(async () => {
    for (const teardown of teardowns.toReversed()) await teardown();
  });
  return { teardown: (teardown) => void teardowns.push(teardown) };
}
