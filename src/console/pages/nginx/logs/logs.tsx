import { Pause, Play, ScrollText } from 'lucide-react';
import { memo, useLayoutEffect, useRef, useState } from 'react';
import { countOf, formatNumber } from '../../../lib/format.ts';
import { useUrlState } from '../../../lib/url.ts';
import {
  Button,
  Card,
  Empty,
  Loaded,
  Loading,
  NoMatch,
  Notice,
  SearchBox,
  Segments,
  SelectField,
} from '../../../ui/index.ts';
import { useStatus } from '../api.ts';
import { type Line, MAX_LINES, useFollowedLog } from './follow.ts';

const KINDS = [
  { value: 'access', label: 'Access' },
  { value: 'error', label: 'Error' },
];
const STATUSES = [{ value: '', label: 'Any status' }, '2xx', '3xx', '4xx', '5xx'];
const LEVELS = [
  { value: '', label: 'Any level' },
  ...['notice', 'warn', 'error', 'crit'].map((value) => ({ value, label: `${value} and worse` })),
];
const clock = new Intl.DateTimeFormat(undefined, {
  month: 'short',
  day: '2-digit',
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  hourCycle: 'h23',
});

export function GroupLogs({ group }: { group: string }) {
  return (
    <Loaded query={useStatus(group)}>
      {({ nodes }) => {
        const names = nodes.filter(({ agent }) => agent !== 'revoked').map(({ name }) => name);
        if (names.length > 0) return <Logs nodes={names} />;
        return (
          <Card>
            <Empty icon={ScrollText} title="There are no logs without a node">
              Add one on the Nodes tab.
            </Empty>
          </Card>
        );
      }}
    </Loaded>
  );
}

export function Logs({ nodes }: { nodes: string[] }) {
  const [node, setNode] = useUrlState('node');
  const [kind, setKind] = useUrlState('kind');
  const [contains, setContains] = useUrlState('contains');
  const [status, setStatus] = useUrlState('status');
  const [level, setLevel] = useUrlState('level');
  const [file, setFile] = useUrlState('file');
  const [paused, setPaused] = useState(false);
  const isError = kind === 'error';
  const filter = isError ? { contains, level } : { contains, status };
  const chosen = nodes.includes(node) ? [node] : nodes;
  const { lines, files, truncated, failures } = useFollowedLog(
    chosen,
    { kind: isError ? 'error' : 'access', file, ...filter },
    paused,
  );

  function changeKind(next: string) {
    setKind(next);
    setFile('');
  }

  return (
    <Card
      flush
      actions={
        <>
          <Segments label="Log" options={KINDS} value={isError ? 'error' : 'access'} onChange={changeKind} />
          <SearchBox label="Search the log" value={contains} onChange={setContains} />
          {nodes.length > 1 && (
            <SelectField
              label="Node"
              hideLabel
              options={[{ value: '', label: 'All nodes' }, ...nodes]}
              value={node}
              onChange={setNode}
            />
          )}
          {(files.length > 1 || file) && (
            <SelectField
              label="File"
              hideLabel
              options={[{ value: '', label: 'All files' }, ...files]}
              value={file}
              onChange={setFile}
            />
          )}
          {isError ? (
            <SelectField label="Level" hideLabel options={LEVELS} value={level} onChange={setLevel} />
          ) : (
            <SelectField label="Status" hideLabel options={STATUSES} value={status} onChange={setStatus} />
          )}
          <Button className="push" icon={paused ? Play : Pause} onClick={() => setPaused(!paused)}>
            {paused ? 'Follow' : 'Pause'}
          </Button>
        </>
      }
    >
      {Object.entries(failures).map(([name, reason]) => (
        <Notice key={name} tone="warn" title={`The log of ${name} cannot be read`}>
          {reason}
        </Notice>
      ))}
      {!lines ? (
        <Loading />
      ) : lines.length > 0 ? (
        <Lines lines={lines} withNodes={chosen.length > 1} />
      ) : Object.values(filter).some(Boolean) ? (
        <NoMatch what="line" />
      ) : (
        <Empty icon={ScrollText} title="The log is empty">
          New lines show here as nginx writes them.
        </Empty>
      )}
      <p className="card-foot muted small">
        {paused ? 'Paused' : 'Following'} · {countOf(lines?.length ?? 0, 'line')}, of at most{' '}
        {formatNumber(MAX_LINES)}
        {truncated && ' · Part of the log was too far back to search'}
      </p>
    </Card>
  );
}

/** It stays at the end, unless its reader has scrolled away from there. */
function Lines({ lines, withNodes }: { lines: Line[]; withNodes: boolean }) {
  const ref = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  useLayoutEffect(() => {
    if (isAtEnd.current) ref.current?.scrollTo({ top: ref.current.scrollHeight });
  }, [lines]);
  return (
    <div
      ref={ref}
      className="log mono"
      role="log"
      aria-live="off"
      aria-label="Log lines"
      tabIndex={0}
      onScroll={({ currentTarget: box }) =>
        (isAtEnd.current = box.scrollHeight - box.scrollTop - box.clientHeight < 30)
      }
    >
      {lines.map((line) => (
        <LogLine key={line.id} line={line} withNode={withNodes} />
      ))}
    </div>
  );
}

const LogLine = memo(function LogLine({ line, withNode }: { line: Line; withNode: boolean }) {
  const { raw, node, time, status, level, method, path, client, bytes, message } = line;
  return (
    <div title={raw}>
      {time && <time className="muted">{clock.format(new Date(time))}</time>}
      {withNode && <span className="log-node">{node}</span>}
      {(status ?? level) && <strong className={classOf(line)}>{status ?? level}</strong>}
      <span className="log-text">{path ? `${method} ${path}` : (message ?? raw)}</span>
      {path && (
        <span className="muted">
          {client} · {formatNumber(bytes)} B
        </span>
      )}
    </div>
  );
});

function classOf({ status, level = '' }: Line): string {
  if (status) return status >= 500 ? 'text-bad' : status >= 400 ? 'text-warn' : 'text-good';
  if (level === 'warn') return 'text-warn';
  return ['debug', 'info', 'notice'].includes(level) ? 'muted' : 'text-bad';
}
