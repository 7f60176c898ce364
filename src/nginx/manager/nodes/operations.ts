import { z } from 'zod';
import { messageOf } from '../../../runtime/errors.ts';
import { HttpError } from '../../../runtime/http-error.ts';
import { type AgentClient, AgentError } from '../../link/agent-client.ts';
import { logQuery } from '../../link/log-query.ts';
import { type Operation, operation } from '../api/operation.ts';
import {
  logsAnswer,
  nodeAnswer,
  nodeDetailsAnswer,
  testAnswer,
  tokenAnswer,
  tokenSummaryAnswer,
} from '../rollouts/answers.ts';
import type { FleetParts } from '../rollouts/parts.ts';
import { resultOf } from '../rollouts/problems.ts';
import type { Rollouts } from '../rollouts/rollouts.ts';
import type { Store } from '../store/store.ts';
import type { Node } from './node.ts';
import { detailsOf, summaryOf } from './views.ts';

const HOUR = 3600;

const tokenOptions = z.strictObject({
  ttl: z
    .int()
    .min(1)
    .max(365 * 24 * HOUR)
    .default(HOUR)
    .describe('Seconds until it expires.'),
});

export function nodeOperations(
  { store, nodes, enrolment, credentials }: FleetParts,
  rollouts: Rollouts,
): Operation[] {
  async function find(name: string): Promise<Node> {
    await enrolment.settled();
    return nodes.get(name);
  }

  async function member(name: string): Promise<Node> {
    const node = await find(name);
    if (node.row.revoked_at) throw new HttpError(409, `The node "${name}" was revoked`);
    return node;
  }

  return [
    operation({
      method: 'POST',
      path: '/groups/:group/join-tokens',
      role: 'admin',
      summary: 'Make a join token for a group',
      answer: tokenAnswer,
      body: tokenOptions,
      status: 201,
      async handle({ params, body }) {
        await store.groups.ensure(params.group);
        await nodes.sync();
        return credentials.issueToken(params.group, body.ttl);
      },
    }),
    operation({
      method: 'POST',
      path: '/join-tokens',
      role: 'admin',
      summary: 'Make a join token for unassigned nodes',
      answer: tokenAnswer,
      body: tokenOptions,
      status: 201,
      handle: ({ body }) => credentials.issueToken(null, body.ttl),
    }),
    operation({
      method: 'GET',
      path: '/join-tokens',
      role: 'viewer',
      summary: 'List the join tokens, without their secrets',
      answer: z.array(tokenSummaryAnswer),
      handle: () => credentials.listTokens(),
    }),
    operation({
      method: 'DELETE',
      path: '/join-tokens/:id',
      role: 'admin',
      summary: 'Delete a join token',
      status: 204,
      handle: ({ params }) => credentials.deleteToken(params.id),
    }),
    operation({
      method: 'GET',
      path: '/nodes',
      role: 'viewer',
      summary: 'List the nodes',
      answer: z.array(nodeAnswer),
      async handle() {
        await enrolment.settled();
        return nodes.all().map(summaryOf);
      },
    }),
    operation({
      method: 'GET',
      path: '/nodes/:node',
      role: 'viewer',
      summary: 'Get a node, with its nginx, system and connections',
      answer: nodeDetailsAnswer,
      async handle({ params }) {
        const node = await find(params.node);
        await nodes.glance([node]);
        return detailsOf(node);
      },
    }),
    operation({
      method: 'PATCH',
      path: '/nodes/:node',
      role: 'admin',
      summary: 'Move a node to a group',
      answer: nodeAnswer,
      body: z.strictObject({
        group: z
          .string()
          .regex(/^[\w-]{1,63}$/, "expected a group's name")
          .nullable(),
      }),
      async handle({ params, body: { group }, note }) {
        const node = await member(params.node);
        if (group !== null) await store.groups.get(group);
        const move = ({ db }: Store) =>
          db
            .updateTable('nodes')
            .set({ group_name: group, problem: null })
            .where('name', '=', node.name)
            .execute();
        const from = node.row.group_name;
        await (from === null ? move(store) : rollouts.whenIdle(from, move));
        await nodes.sync();
        note(`from ${from ?? 'no group'} to ${group ?? 'no group'}`);
        return summaryOf(node);
      },
    }),
    operation({
      method: 'DELETE',
      path: '/nodes/:node',
      role: 'admin',
      summary: 'Revoke a node',
      status: 204,
      handle: async ({ params }) => enrolment.revoke(await find(params.node)),
    }),
    operation({
      method: 'POST',
      path: '/nodes/:node/test',
      role: 'admin',
      summary: "Test a node's files with nginx -t",
      answer: testAnswer,
      async handle({ params }) {
        const node = await member(params.node);
        return resultOf(await ask(node, (agent) => agent.act('test')), node.name);
      },
    }),
    operation({
      method: 'GET',
      path: '/nodes/:node/logs',
      role: 'viewer',
      summary: "Read or follow a node's logs",
      answer: logsAnswer,
      query: logQuery,
      handle: async ({ params, query }) => ask(await member(params.node), (agent) => agent.logs(query)),
    }),
  ];
}

/** The agent's refusal of the caller's input is passed on. Any other failure is the node's. */
async function ask<T>(node: Node, call: (agent: AgentClient) => Promise<T>): Promise<T> {
  try {
    return await call(node.agent);
  } catch (error) {
    const status = error instanceof AgentError ? error.status : undefined;
    const isRefusal = status === 400 || status === 404 || status === 429;
    throw new HttpError(isRefusal ? status : 502, messageOf(error));
  }
}
