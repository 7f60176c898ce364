export const MB = 1e6;

export const whole = (value) => Math.round(value).toLocaleString('en-US');
export const megabytes = (bytes) => `${(bytes / MB).toFixed(1)} MB`;

/** Prints objects with the same keys as a Markdown table. */
export function printTable(rows) {
  const titles = Object.keys(rows[0]);
  const body = rows.map((row) => Object.values(row).map(String));
  const widths = titles.map((title, column) =>
    Math.max(title.length, ...body.map((row) => row[column].length)),
  );
  const lines = [titles, widths.map((width) => '-'.repeat(width)), ...body].map(
    (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`,
  );
  console.log(`\n${lines.join('\n')}\n`);
}
