import { useEffect, useRef, useState } from 'react';
import type { LogEntry, LogPage } from '../../../../nginx/manager/api-types.ts';
import { messageOf } from '../../../../runtime/errors.ts';
import { api } from '../../../api/client.ts';
import { type Query, withQuery } from '../../../lib/url.ts';
import { nodeUrl } from '../api.ts';

export const MAX_LINES = 1000;
const FIRST_LINES = 200;
const INTERVAL = 1000;
/** Lets a burst of keystrokes in a filter become one search. */
const SETTLE = 200;

export interface Line extends LogEntry {
  id: number;
  node: string;
}

interface Followed {
  /** Undefined until the first answer. */
  lines?: Line[];
  files: string[];
  /** Whether a search gave up before the start of a log. */
  truncated: boolean;
  /** By node. */
  failures: Record<string, string>;
}

const NOTHING: Followed = { files: [], truncated: false, failures: {} };

let lastId = 0;

/** The end of the nodes' logs as one list, which grows. After a pause it goes on where it stopped. */
export function useFollowedLog(nodes: string[], query: Query, paused: boolean): Followed {
  const [followed, setFollowed] = useState(NOTHING);
  const isPaused = useRef(paused);
  useEffect(() => void (isPaused.current = paused), [paused]);
  const subject = JSON.stringify([nodes, query]);

  useEffect(() => {
    const [nodes, query] = JSON.parse(subject) as [string[], Query];
    const stop = new AbortController();
    const sleep = (time: number) => new Promise((resolve) => setTimeout(resolve, time));

    async function follow(node: string) {
      let cursor: string | undefined;
      for (await sleep(SETTLE); !stop.signal.aborted; await sleep(INTERVAL)) {
        if (cursor && (isPaused.current || document.hidden)) continue;
        try {
          const url = withQuery(`${nodeUrl(node)}/logs`, { ...query, lines: FIRST_LINES, cursor });
          const page = await api.get<LogPage>(url, { signal: stop.signal });
          const lines = page.entries.map((entry) => ({ ...entry, node, id: ++lastId }));
          const mingle = !cursor && nodes.length > 1;
          if (!stop.signal.aborted) setFollowed((old) => extended(old, node, page, lines, mingle));
          cursor = page.cursor;
        } catch (error) {
          if (stop.signal.aborted) return;
          setFollowed((old) => ({
            ...old,
            lines: old.lines ?? [],
            failures: { ...old.failures, [node]: messageOf(error) },
          }));
        }
      }
    }

    for (const node of nodes) void follow(node);
    return () => {
      stop.abort();
      setFollowed(({ files }) => ({ ...NOTHING, files }));
    };
  }, [subject]);
  return followed;
}

/** With `mingle`, the lines are a node's past, which belongs among the other nodes' by time. */
function extended(old: Followed, node: string, page: LogPage, added: Line[], mingle: boolean): Followed {
  const { [node]: _mended, ...failures } = old.failures;
  const all = [...(old.lines ?? []), ...added];
  if (mingle) all.sort((a, b) => Date.parse(a.time ?? '') - Date.parse(b.time ?? '') || 0);
  return {
    lines: old.lines && added.length === 0 ? old.lines : all.slice(-MAX_LINES),
    files: page.files,
    truncated: old.truncated || page.truncated,
    failures,
  };
}
