import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { tsImport } from 'tsx/esm/api';
import { writeFiles } from '../../support/files.js';
import { printTable, printTarget, whole } from '../harness/report.js';
import { interleave, medianOf, ratioOf } from '../harness/rounds.js';

const { checkTree, readTree } = await tsImport('../../../src/nginx/syntax/index.ts', import.meta.url);

export const title = 'importing a large nginx configuration';

const LINES_PER_HOST = 10;
const milliseconds = (value) => `${whole(value)} ms`;

export async function run({ rounds }) {
  const folder = await mkdtemp(join(tmpdir(), 'gatewright-bench-'));
  try {
    await compareSizes(folder, 'one file', Infinity, rounds);
    await compareSizes(folder, 'files of 100 lines', 10, rounds);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function compareSizes(folder, layout, hostsPerFile, rounds) {
  const subjects = [];
  for (const lines of [50_000, 200_000]) {
    const name = `${whole(lines)} lines in ${layout}`;
    await writeFiles(join(folder, name), filesOf(lines / LINES_PER_HOST, hostsPerFile));
    subjects.push({ name, main: join(folder, name, 'nginx.conf') });
  }
  const [small, large] = await interleave(subjects, rounds, timeImport);

  printTable(
    [small, large].map((result) => ({ Import: result.name, Time: milliseconds(medianOf(result, 'time')) })),
  );
  printTarget(small.name, medianOf(small, 'time'), { atMost: 2000, format: milliseconds });
  printTarget('Time per line at four times the size', ratioOf(large, small, 'time') / 4, { atMost: 1.5 });
}

/** Reading from disk, as the command does, and checking, as the manager does. */
async function timeImport({ main }) {
  const start = performance.now();
  const [problem] = checkTree(await readTree(main));
  if (problem) throw new Error(problem.message);
  return { time: performance.now() - start };
}

function filesOf(hosts, hostsPerFile) {
  const files = { 'nginx.conf': 'events {}\nhttp { include sites/*.conf; }\n' };
  for (let host = 0; host < hosts; host++) {
    const path = `sites/${Math.floor(host / hostsPerFile)}.conf`;
    files[path] = (files[path] ?? '') + hostText(host);
  }
  return files;
}

const hostText = (number) => `# Site ${number}
upstream app${number} { server 127.0.0.1:9000 weight=2; }
server {
    listen 8080;
    server_name site${number}.test;
    location ~ "^/v[0-9]{1,2}/" {
        proxy_set_header Host $host;
        proxy_pass http://app${number};
    }
}
`;
