export const code = (text) => `\`${text}\``;

/** Help texts are plain text, in which `/**` and `<key>` must not turn into markup. */
export function plain(text = '') {
  const escape = (part) => part.replace(/[\\*<[$]|(?<![a-z\d])_|_(?![a-z\d])/gi, '\\$&');
  return text
    .split(/(`[^`]*`)/)
    .map((part, index) => (index % 2 ? part : escape(part)))
    .join('');
}

export function sentence(text) {
  return text ? plain(text[0].toUpperCase() + text.slice(1)).replace(/\.?$/, '.') : '';
}

/** Leaves out the columns that are empty, and gives nothing without rows. */
export function table(heads, rows) {
  if (rows.length === 0) return '';
  const columns = [...heads.keys()].filter((column) => rows.some((row) => row[column]));
  const line = (cells) => `| ${columns.map((at) => (cells[at] ?? '').replaceAll('|', '\\|')).join(' | ')} |`;
  return [heads, heads.map(() => '---'), ...rows].map(line).join('\n');
}

/** The anchor that GitHub gives a heading. */
export function anchorOf(heading) {
  return heading
    .toLowerCase()
    .replace(/[^\p{L}\d _-]/gu, '')
    .replaceAll(' ', '-');
}

export const linkTo = (heading, text = heading) => `[${text}](#${anchorOf(heading)})`;

export function page(title, source, parts) {
  const notice = `<!-- Generated from ${source} by \`npm run generate\`. Do not edit. -->`;
  return `${[notice, `# ${title}`, ...parts].filter(Boolean).join('\n\n')}\n`;
}
