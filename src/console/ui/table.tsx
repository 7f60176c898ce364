import { ChevronLeft, ChevronRight } from 'lucide-react';
import { type ReactNode, useEffect } from 'react';
import { formatNumber } from '../lib/format.ts';
import { useUrlState } from '../lib/url.ts';
import { IconButton } from './button.tsx';

export interface Column<Row> {
  header: string;
  cell: (row: Row) => ReactNode;
  /** `number` and `actions` align right; the header of `actions` is only read aloud. */
  kind?: 'number' | 'actions';
  /** Left out on a narrow screen. */
  wide?: boolean;
}

interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  rows: readonly Row[];
  rowKey: (row: Row) => string | number;
  /** Shown in place of a table without rows. */
  empty?: ReactNode;
}

export function Table<Row>({ label, columns, rows, rowKey, empty }: TableProps<Row>) {
  if (rows.length === 0 && empty) return empty;
  const classOf = ({ kind, wide }: Column<Row>) =>
    [kind, wide && 'wide'].filter(Boolean).join(' ') || undefined;
  return (
    // It takes focus, so that the keyboard can scroll it sideways.
    <div className="table-scroll" tabIndex={0} role="group" aria-label={label}>
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.header} scope="col" className={classOf(column)}>
                <span className={column.kind === 'actions' ? 'unseen' : undefined}>{column.header}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={rowKey(row)}>
              {columns.map((column) => (
                <td key={column.header} className={classOf(column)}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export interface Paging {
  offset: number;
  limit: number;
}

/** The part of a list that the address's `page` asks for. */
export function usePaging(limit = 50): Paging {
  const [page] = useUrlState('page');
  return { offset: (Math.max(parseInt(page) || 1, 1) - 1) * limit, limit };
}

export function Pager({ paging: { offset, limit }, total }: { paging: Paging; total: number }) {
  const [, setPage] = useUrlState('page');
  const page = offset / limit + 1;
  const last = Math.max(Math.ceil(total / limit), 1);
  const turnTo = (number: number) => setPage(number > 1 ? String(number) : '');
  // A live list can shrink under its reader.
  useEffect(() => {
    if (page > last) turnTo(last);
  });
  if (last === 1) return null;
  return (
    <div className="pager">
      <span className="muted">
        {formatNumber(offset + 1)}–{formatNumber(Math.min(offset + limit, total))} of {formatNumber(total)}
      </span>
      <IconButton
        icon={ChevronLeft}
        label="Previous page"
        disabled={page <= 1}
        onClick={() => turnTo(page - 1)}
      />
      <IconButton
        icon={ChevronRight}
        label="Next page"
        disabled={page >= last}
        onClick={() => turnTo(page + 1)}
      />
    </div>
  );
}
