import { Rocket } from 'lucide-react';
import { Route, Switch, useLocation } from 'wouter';
import type { GroupSummary } from '../../../../nginx/manager/api-types.ts';
import { LIVE, useApi } from '../../../api/queries.ts';
import { countOf } from '../../../lib/format.ts';
import { LinkButton, Loaded, Page, Tabs } from '../../../ui/index.ts';
import { groupUrl, useDraftDiff } from '../api.ts';
import { Certificates } from '../certificates/list.tsx';
import { Files } from '../editor/files.tsx';
import { Hosts } from '../forms/hosts.tsx';
import { Upstreams } from '../forms/upstreams.tsx';
import { groupLink, NGINX_CRUMB } from '../links.ts';
import { GroupLogs } from '../logs/logs.tsx';
import { Deploy } from '../releases/deploy.tsx';
import { History } from '../releases/history.tsx';
import { ReleaseDetail } from '../releases/release.tsx';
import { RolloutDetail } from '../releases/rollout.tsx';
import { ReleaseBadge } from './list.tsx';
import { GroupOverview } from './overview.tsx';
import { Settings } from './settings.tsx';

const TABS = [
  { page: '', label: 'Nodes', Content: GroupOverview },
  { page: 'hosts', label: 'Virtual hosts', Content: Hosts },
  { page: 'upstreams', label: 'Upstreams', Content: Upstreams },
  { page: 'certificates', label: 'Certificates', Content: Certificates },
  { page: 'files', label: 'Files', Content: Files },
  { page: 'deploy', label: 'Changes', Content: Deploy },
  { page: 'history', label: 'History', Content: History },
  { page: 'logs', label: 'Logs', Content: GroupLogs },
  { page: 'settings', label: 'Settings', Content: Settings },
];

export function GroupPage({ group }: { group: string }) {
  const summary = useApi<GroupSummary>(groupUrl(group), { every: LIVE });
  const changes = useDraftDiff(group).data?.files.length;
  const [location] = useLocation();
  const deployLink = groupLink(group, 'deploy');
  const tabs = TABS.map(({ page, label }) => ({
    href: groupLink(group, page),
    label,
    count: (page === 'deploy' && changes) || undefined,
  }));
  return (
    <Page
      title={group}
      crumbs={[NGINX_CRUMB]}
      badge={summary.data && <ReleaseBadge release={summary.data.release} />}
      description={summary.data?.settings.description}
      actions={
        changes && location !== deployLink ? (
          <LinkButton variant="primary" icon={Rocket} href={deployLink}>
            Review {countOf(changes, 'changed file')}
          </LinkButton>
        ) : undefined
      }
    >
      <Loaded query={summary}>
        {() => (
          <>
            <Tabs label="Group" tabs={tabs} />
            <Switch>
              <Route path="/nginx/groups/:group/history/rollouts/:id">
                {({ id }) => <RolloutDetail key={id} id={id} />}
              </Route>
              <Route path="/nginx/groups/:group/history/releases/:number">
                {({ number }) => <ReleaseDetail group={group} number={number} />}
              </Route>
              {TABS.map(({ page, Content }) => (
                <Route key={page} path={page ? `/nginx/groups/:group/${page}` : '/nginx/groups/:group'}>
                  <Content group={group} />
                </Route>
              ))}
              <Route>
                <GroupOverview group={group} />
              </Route>
            </Switch>
          </>
        )}
      </Loaded>
    </Page>
  );
}
