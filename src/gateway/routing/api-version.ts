import type { IncomingHttpHeaders } from 'node:http';
import type { Condition } from '../../config/sections/route-rules.ts';

/** Spring's rules: `v1`, `1.0` and `1.0.0` are one version. */
export function asksForVersion(
  wanted: NonNullable<Condition['version']>,
  { headers, query }: { headers: IncomingHttpHeaders; query: string },
): boolean {
  const asked =
    (wanted.header && headers[wanted.header]?.toString()) ||
    (wanted.query && new URLSearchParams(query).get(wanted.query)) ||
    (wanted.mediaParameter && mediaParameter(headers, wanted.mediaParameter)) ||
    wanted.default;
  if (!asked) return true;
  const [theirs, ours = []] = [partsOf(asked), partsOf(wanted.is.replace(/\+$/, ''))];
  if (!theirs) return false;
  const lead = theirs.map((part, index) => part - (ours[index] ?? 0)).find(Boolean) ?? 0;
  return wanted.is.endsWith('+') ? lead >= 0 : lead === 0;
}

function partsOf(version: string): number[] | undefined {
  const [, major, minor = 0, patch = 0] = /^\D*(\d+)(?:\.(\d+))?(?:\.(\d+))?$/.exec(version) ?? [];
  return major === undefined ? undefined : [major, minor, patch].map(Number);
}

function mediaParameter(headers: IncomingHttpHeaders, name: string): string | undefined {
  return `${headers.accept ?? ''};${headers['content-type'] ?? ''}`
    .split(/[;,]/)
    .map((pair) => pair.trim().replaceAll('"', '').split('='))
    .find(([key]) => key?.toLowerCase() === name.toLowerCase())?.[1];
}
