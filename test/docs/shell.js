// Finds the calls of `gatewright` in shell examples.
const CALL = /(?:^|[\s(])(?:gatewright|npm start --(?= )|npm run (demo)(?: --(?= ))?)(?= |$)/gm;
const WORD = / +((?:'[^']*'|"(?:\$\([^)]*\)|[^"])*"|\$\([^)]*\)|[^\s'"|&;<>)])+)/y;

/** Each call's arguments. A call ends at a pipe, a redirection, a comment or the end of its line. */
export function callsIn(script) {
  const text = script.replaceAll('\\\n', ' ').replace(/(^|\s)#.*/gm, '');
  return Array.from(text.matchAll(CALL)).flatMap((call) => {
    const before = text
      .slice(0, call.index + 1)
      .split('\n')
      .at(-1);
    const isNpm = call[0].includes('npm');
    // In `helm install gatewright …`, the word is an argument of another program.
    const isCommand = /(^|[(|&;]|\b(npx|sudo|exec|--)|\w=\S*|^\$)\s*g?$| -- $/.test(before);
    if (!isNpm && !isCommand) return [];
    const args = isNpm ? [call[1] ?? 'start'] : [];
    WORD.lastIndex = call.index + call[0].length;
    for (let word; (word = WORD.exec(text));) args.push(word[1].replace(/'([^']*)'|"([^]*)"/g, '$1$2'));
    return [args];
  });
}
