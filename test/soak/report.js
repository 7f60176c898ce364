import { megabytes, printTable, whole } from '../support/tables.js';
import { OUTCOMES, WRONGS } from './ledger.js';

const MAX_PROBLEMS = 40;

export function printReport({ ledger, faults, before, after, overloads, problems }) {
  printRequests(ledger);
  printTable(Object.entries(faults).map(([name, times]) => ({ Fault: name, Times: times })));
  printTable(Object.keys(after).map((name) => holdingsRow(name, before[name], after[name])));
  printTable(overloads.map(overloadRow));
  for (const problem of problems.slice(0, MAX_PROBLEMS)) console.log(`- ${problem}`);
  console.log(`${whole(ledger.opened)} requests, ${whole(problems.length)} problems`);
}

function printRequests(ledger) {
  const row = (kind, count) => ({
    Requests: kind,
    ...Object.fromEntries(OUTCOMES.map((outcome) => [outcome, whole(count(outcome))])),
    wrong: whole(Object.keys(WRONGS).reduce((sum, outcome) => sum + count(outcome), 0)),
  });
  printTable([
    ...Object.entries(ledger.counts).map(([kind, counts]) => row(kind, (outcome) => counts[outcome] ?? 0)),
    row('all', (outcome) => ledger.total(outcome)),
  ]);
}

function holdingsRow(name, before, after) {
  const change = (key, format = whole) => `${format(before[key])} to ${format(after[key])}`;
  return {
    Process: name,
    'Live memory': change('memory', megabytes),
    Sockets: change('sockets'),
    Timers: change('timers'),
    Responses: change('responses'),
    'Peak resident': megabytes(after.peak),
  };
}

function overloadRow(figures) {
  const ms = (key) => `${whole(figures[key])} ms`;
  return {
    Overload: figures.gateway,
    'Capacity/s': whole(figures.capacity),
    'Offered/s': whole(figures.offered),
    Served: whole(figures.served),
    Shed: whole(figures.shed),
    '503 median': ms('shedMedian'),
    '503 p99': ms('shedP99'),
    '200 p99': ms('servedP99'),
    'Health p99': ms('healthP99'),
    Recovery: ms('recovery'),
  };
}
