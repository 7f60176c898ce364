import { z } from 'zod';
import { groupAnswer } from '../api/answers.ts';
import { type Operation, operation } from '../api/operation.ts';
import type { Parts } from '../api/parts.ts';
import type { Group, GroupSummary } from '../api-types.ts';
import { settingsChange } from './settings.ts';

export function groupOperations({ store, deployments }: Parts): Operation[] {
  const summarize = async (group: Group): Promise<GroupSummary> => ({
    ...group,
    release: await deployments.currentRelease(group.name),
  });

  return [
    operation({
      method: 'GET',
      path: '/groups',
      role: 'viewer',
      summary: 'List groups',
      answer: groupAnswer.array(),
      handle: async () => Promise.all((await store.groups.list()).map(summarize)),
    }),
    operation({
      method: 'POST',
      path: '/groups',
      role: 'admin',
      summary: 'Create a group',
      answer: groupAnswer,
      body: z.strictObject({ name: z.string(), settings: settingsChange.optional() }),
      status: 201,
      handle: async ({ body, ctx }) => {
        // The audit log looks here for a group that the path does not name.
        ctx.state.group = body.name;
        return summarize(await store.groups.create(body.name, body.settings));
      },
    }),
    operation({
      method: 'GET',
      path: '/groups/:group',
      role: 'viewer',
      summary: 'Read a group',
      answer: groupAnswer,
      handle: async ({ params }) => summarize(await store.groups.get(params.group)),
    }),
    operation({
      method: 'PATCH',
      path: '/groups/:group/settings',
      role: 'admin',
      summary: "Change a group's settings",
      answer: groupAnswer,
      body: settingsChange,
      handle: async ({ params, body, note }) => {
        note(Object.keys(body).join(', '));
        return summarize(await store.groups.configure(params.group, body));
      },
    }),
    operation({
      method: 'DELETE',
      path: '/groups/:group',
      role: 'admin',
      summary: 'Delete a group',
      status: 204,
      handle: async ({ params: { group } }) => {
        await deployments.checkIdle(group);
        await store.withGroup(group, async (locked) => {
          await deployments.forgetGroup(locked, group);
          await locked.groups.delete(group);
        });
      },
    }),
  ];
}
