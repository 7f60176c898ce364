import { Ban, ListChecks } from 'lucide-react';
import { useState } from 'react';
import type { AgentStatus, NodeDetails, TestResult } from '../../../../nginx/manager/api-types.ts';
import { api } from '../../../api/client.ts';
import { LIVE, useAction, useApi } from '../../../api/queries.ts';
import { useIsAdmin } from '../../../api/session.ts';
import { countOf, formatDuration, formatNumber } from '../../../lib/format.ts';
import { Button, Card, Facts, Loaded, Notice, Page, SelectField, Stat, TimeAgo } from '../../../ui/index.ts';
import { nodeUrl, useGroups } from '../api.ts';
import { groupLink, NGINX_CRUMB } from '../links.ts';
import { Logs } from '../logs/logs.tsx';
import { Problems } from '../problems.tsx';
import { NodeActions } from './actions.tsx';
import { NodeState, ProvenRelease } from './state.tsx';

export function NodePage({ name }: { name: string }) {
  const query = useApi<NodeDetails>(nodeUrl(name), { every: LIVE });
  const { data } = query;
  const parent = data?.group
    ? { href: groupLink(data.group), label: data.group }
    : { href: '/nginx/nodes', label: 'Nodes' };
  return (
    <Page
      title={name}
      crumbs={[NGINX_CRUMB, parent]}
      badge={data && <NodeState node={data} />}
      actions={data && <NodeActions node={data} />}
    >
      <Loaded query={query}>
        {(node) => (
          <>
            {node.problem && (
              <Notice tone="warn" title={node.problem}>
                {[...(node.status?.drift ?? []), ...(node.status?.machineDrift ?? [])].map(
                  ({ file, change }) => (
                    <p key={file}>
                      <code>{file}</code> {change}
                    </p>
                  ),
                )}
              </Notice>
            )}
            {node.status?.connections && <Connections {...node.status.connections} />}
            <div className="halves">
              <Nginx node={node} />
              <Machine node={node} />
            </div>
            {node.agent === 'online' && <Logs nodes={[name]} />}
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Connections({
  active,
  reading,
  writing,
  waiting,
  requests,
  accepted,
}: NonNullable<AgentStatus['connections']>) {
  return (
    <div className="stats">
      <Stat label="Connections, now" value={formatNumber(active)} note={`${formatNumber(waiting)} idle`} />
      <Stat label="Reading, now" value={formatNumber(reading)} note="Requests coming in" />
      <Stat label="Writing, now" value={formatNumber(writing)} note="Answers going out" />
      <Stat
        label="Requests, since nginx started"
        value={formatNumber(requests)}
        note={`On ${countOf(accepted, 'connection')}`}
      />
    </div>
  );
}

function Nginx({ node }: { node: NodeDetails }) {
  const [result, setResult] = useState<TestResult>();
  const test = useAction({
    run: () => api.post<TestResult>(`${nodeUrl(node.name)}/test`),
    onSuccess: setResult,
  });
  const { nginx, mode } = node.status ?? {};
  // The group's editor does not have the lines of a hand edit.
  const group = node.status?.drift.length ? null : node.group;
  return (
    <Card
      title="nginx"
      actions={
        <Button
          admin
          small
          icon={ListChecks}
          busy={test.isPending}
          disabled={node.agent !== 'online'}
          onClick={() => test.start()}
        >
          Test its files
        </Button>
      }
    >
      <div className="stack">
        {result?.ok && <Notice tone="good">nginx accepts the files that the node has.</Notice>}
        <Problems group={group} tone="bad" problems={result?.error ? [result.error] : []} />
        <Problems group={group} tone="warn" problems={result?.warnings ?? []} />
        <Facts
          facts={[
            ['Serves', <ProvenRelease node={node} />],
            ['Called at', node.serviceUrl && <code>{node.serviceUrl}</code>],
            [
              'Version',
              nginx && `${nginx.name} ${nginx.version}, ${mode === 'adopt' ? 'adopted' : 'run by the agent'}`,
            ],
            ['Master process', nginx?.pid],
            [
              'Workers',
              nginx?.pid &&
                `${nginx.workers}${nginx.drainingWorkers ? `, and ${nginx.drainingWorkers} finishing` : ''}`,
            ],
            ['Program', nginx && <code>{nginx.binary}</code>],
            ['Main file', nginx && <code>{nginx.configFile}</code>],
          ]}
        />
      </div>
    </Card>
  );
}

function Machine({ node }: { node: NodeDetails }) {
  const { name, agent, address, status, enrolledAt, lastSeenAt } = node;
  const { os, variables = {} } = status ?? {};
  const gibibytes = (bytes: number) => `${formatNumber(bytes / 2 ** 30)} GiB`;
  const revoke = useAction({
    run: () => api.delete(nodeUrl(name)),
    confirm: () => ({
      title: `Revoke ${name}?`,
      body: 'It leaves the cluster and gets no more releases. Its nginx goes on with the files that it has, private keys included.',
      action: 'Revoke',
      danger: true,
    }),
    done: `${name} is revoked`,
  });
  return (
    <Card
      title="Machine"
      actions={
        agent !== 'revoked' && (
          <Button admin small icon={Ban} onClick={() => revoke.start()}>
            Revoke
          </Button>
        )
      }
    >
      <Facts
        facts={[
          ['Group', agent === 'revoked' ? node.group : <GroupChoice node={node} />],
          ['Address', <code>{address}</code>],
          [
            'System',
            os &&
              `${os.hostname}: ${os.platform} ${os.release}, ${os.arch}, up ${formatDuration(os.uptime * 1000)}`,
          ],
          ['Load', os && `${os.load.map(formatNumber).join(', ')} on ${countOf(os.cpus, 'CPU')}`],
          ['Memory', os && `${gibibytes(os.freeMemory)} free of ${gibibytes(os.totalMemory)}`],
          [
            'Variables',
            Object.entries(variables)
              .map((pair) => pair.join('='))
              .join(', '),
          ],
          ['Agent', status?.agentVersion],
          ['Joined', <TimeAgo time={enrolledAt} />],
          ['Last seen', lastSeenAt && <TimeAgo time={lastSeenAt} />],
        ]}
      />
    </Card>
  );
}

function GroupChoice({ node: { name, group } }: { node: NodeDetails }) {
  const groups = useGroups().data?.map((each) => each.name) ?? [];
  const move = useAction({
    run: (to: string) => api.patch(nodeUrl(name), { group: to || null }),
    confirm: (to) => ({
      title: to ? `Move ${name} to ${to}?` : `Take ${name} out of ${group}?`,
      body: to
        ? `It takes the release of ${to}, and that group's requests.`
        : 'It gets no more releases, and no requests from the gateway.',
      action: 'Move',
    }),
    done: `${name} is moved`,
  });
  return (
    <SelectField
      label="Group"
      hideLabel
      disabled={!useIsAdmin()}
      options={[{ value: '', label: 'Unassigned' }, ...groups]}
      value={group ?? ''}
      onChange={move.start}
    />
  );
}
