import { ERROR_LEVELS, type LogEntry, type LogQuery } from '../../link/api.ts';

type Fields = Omit<LogEntry, 'file' | 'raw'>;

const MAX_LINE = 8192;

/** The `common` format, `combined`, and any that adds fields after them. */
const ACCESS =
  /^(\S+) \S+ (.+?) \[(\d\d)\/(\w{3})\/(\d{4}):(\S+ \S+)\] "([^"]*)" (\d{3}) (\d+|-)(?: "([^"]*)" "([^"]*)")?/;
const ERROR = /^(\d{4}\/\d\d\/\d\d \d\d:\d\d:\d\d) \[(\w+)\] \d+#\d+: (?:\*\d+ )?(.*)$/s;

/** The entries for those lines that the query asks for. */
export function entriesOf(lines: string[], file: string, query: LogQuery): LogEntry[] {
  const wanted = query.contains?.toLowerCase();
  const parse = query.kind === 'access' ? parseAccess : parseError;
  return lines
    .filter((line) => !wanted || line.toLowerCase().includes(wanted))
    .map((line) => line.slice(0, MAX_LINE))
    .map((raw) => ({ file, raw, ...parse(raw) }))
    .filter((entry) => matches(entry, query));
}

function matches(entry: LogEntry, { status, level }: LogQuery): boolean {
  if (status && !String(entry.status).startsWith(status.replace(/x+$/, ''))) return false;
  return !level || severityOf(entry.level) >= severityOf(level);
}

function severityOf(level: string | undefined): number {
  return ERROR_LEVELS.findIndex((known) => known === level);
}

function parseAccess(line: string): Fields {
  const match = ACCESS.exec(line);
  if (!match) return {};
  const [, client, user, day, month, year, clock, request = '', status, bytes, referer, userAgent] = match;
  const [, method, path] = /^([A-Z_-]+) (\S+)/.exec(request) ?? [];
  return {
    time: isoTime(`${day} ${month} ${year} ${clock}`),
    client,
    user: given(user),
    method,
    path,
    status: Number(status),
    bytes: Number(bytes) || 0,
    referer: given(referer),
    userAgent: given(userAgent),
  };
}

function parseError(line: string): Fields {
  const [, time, level, message] = ERROR.exec(line) ?? [];
  if (!time) return {};
  // The time has no zone: it is this machine's.
  return { time: isoTime(time), level, message, client: /, client: ([^,]+)/.exec(line)?.[1] };
}

function given(value: string | undefined): string | undefined {
  return value === '-' ? undefined : value;
}

function isoTime(text: string): string | undefined {
  const time = new Date(text);
  return Number.isNaN(time.getTime()) ? undefined : time.toISOString();
}
