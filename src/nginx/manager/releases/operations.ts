import { z } from 'zod';
import { HttpError } from '../../../runtime/http-error.ts';
import { diffAnswer, releaseAnswer, treeAnswer } from '../api/answers.ts';
import { pageSize, releaseNumber } from '../api/inputs.ts';
import { type Operation, operation } from '../api/operation.ts';
import type { Parts } from '../api/parts.ts';
import type { Diff } from '../api-types.ts';
import { exportTree } from '../drafts/transfer.ts';
import { diffFiles } from './diff.ts';

export function releaseOperations({ store: { groups, releases } }: Parts): Operation[] {
  return [
    operation({
      method: 'GET',
      path: '/groups/:group/releases',
      role: 'viewer',
      summary: 'List releases',
      answer: releaseAnswer.array(),
      query: z.object({ limit: pageSize, before: releaseNumber.optional() }),
      handle: async ({ params, query }) => releases.list((await groups.get(params.group)).name, query),
    }),
    operation({
      method: 'GET',
      path: '/groups/:group/releases/:release',
      role: 'viewer',
      summary: 'Read a release',
      answer: releaseAnswer,
      handle: ({ params }) => releases.get(params.group, numberIn(params)),
    }),
    operation({
      method: 'GET',
      path: '/groups/:group/releases/:release/tree',
      role: 'viewer',
      summary: 'Export a release',
      answer: treeAnswer,
      handle: async ({ params }) =>
        exportTree((await releases.snapshot(params.group, numberIn(params))).tree),
    }),
    operation({
      method: 'GET',
      path: '/groups/:group/releases/:release/diff',
      role: 'viewer',
      summary: 'Compare a release with another',
      answer: diffAnswer,
      query: z.object({ from: releaseNumber.optional().describe('Default: the release that it replaced.') }),
      handle: async ({ params, query }): Promise<Diff> => {
        const { group, number, base } = await releases.get(params.group, numberIn(params));
        const from = query.from ?? base;
        return {
          from,
          files: diffFiles(await releases.files(group, from), await releases.files(group, number)),
        };
      },
    }),
  ];
}

function numberIn({ release }: { release: string }): number {
  const { data } = releaseNumber.safeParse(release);
  if (data === undefined)
    throw new HttpError(404, `Releases are numbered from 1, so there is no "${release}"`);
  return data;
}
