// One page that needs no other file, and runs no script.
import type { Group } from '../../compare/groups.ts';
import type { Comparison } from '../../compare/replay.ts';
import { countOf } from '../../runtime/count.ts';
import { alike, notesOf, verdictOf } from './text.ts';

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 80rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
details { border: 1px solid #8886; border-radius: 6px; margin: .75rem 0; padding: .5rem 1rem }
summary { cursor: pointer }
h2 { font-size: 1rem; margin: .5rem 0 }
pre { background: #8881; font-size: 13px; padding: .5rem; white-space: pre-wrap }
.sides { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(min(20rem, 100%), 1fr)) }
mark { background: #e5484d40; color: inherit }
.new mark { background: #30a46c40 }`;
const OPEN_GROUPS = 5;

export function asHtml(comparison: Comparison): string {
  const notes = notesOf(comparison).join('\n');
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Comparison</title>
<style>${STYLE}</style>
<main>
<h1>${escaped(verdictOf(comparison))}</h1>
<p>Old: <code>${escaped(comparison.old)}</code><br>New: <code>${escaped(comparison.new)}</code></p>
<pre>${escaped(notes)}</pre>
${alike(comparison.groups).map(groupHtml).join('\n')}
</main>
</html>
`;
}

function groupHtml(
  [{ route, cause, count, example }, ...others]: [Group, ...Group[]],
  index: number,
): string {
  const also = others.map(
    (other) => `<br>also on <b>${escaped(other.route)}</b> (${countOf(other.count, 'request')})`,
  );
  const { old = '', new: fresh = '' } = example.answers ?? {};
  const side = (name: string, value: string | undefined, own: string, other: string) =>
    `<div class="${name.toLowerCase()}"><h2>${name}: <code>${escaped(value ?? '(none)')}</code></h2><pre>${marked(own, other)}</pre></div>`;
  return `<details${index < OPEN_GROUPS ? ' open' : ''}>
<summary><b>${escaped(route)}</b>: ${escaped(cause)} (${countOf(count, 'request')})${also.join('')}</summary>
<pre>${escaped(example.curl)}</pre>
<div class="sides">${side('Old', example.old, old, fresh)}${side('New', example.new, fresh, old)}</div>
</details>`;
}

/** Marks the lines that the other answer lacks. */
function marked(own: string, other: string): string {
  const others = new Set(other.split('\n'));
  return own
    .split('\n')
    .map((line) => (others.has(line) ? escaped(line) : `<mark>${escaped(line)}</mark>`))
    .join('\n');
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
