import type { Problem } from '../../nginx/manager/api-types.ts';

/** Log lines and files hold what strangers wrote, and a terminal obeys control characters. */
export function printable(text: string): string {
  return text.replace(/\r(?=\n|$)/g, '').replace(/[^\P{Cc}\n\t]/gu, '?');
}

export const print = (text: string) => console.log(printable(text));
export const warn = (text: string) => console.error(printable(`warning: ${text}`));
export const printJson = (value: unknown) => console.log(JSON.stringify(value, null, 2));

export function printTable(rows: string[][]): void {
  const width = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const widths = rows[0]?.map((_title, column) => width(column)) ?? [];
  for (const row of rows)
    print(
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}

/** Such as `web-1: nginx.conf:12: unknown directive "lsten"`. */
export function describe({ node, file, line, message }: Problem): string {
  const place = file && line ? `${file}:${line}` : file;
  return [node, place, message].filter(Boolean).join(': ');
}
