import './nginx.css';
import { ServerOff } from 'lucide-react';
import { Route, Switch } from 'wouter';
import { Card, CopyBox, Empty, Loaded, Page, Tabs } from '../../ui/index.ts';
import { useGroups, useHasManager, useNodes } from './api.ts';
import { AuditLog } from './audit.tsx';
import { Certificates } from './certificates/list.tsx';
import { GroupPage } from './groups/group.tsx';
import { GroupList, NewGroup } from './groups/list.tsx';
import { AllNodes } from './nodes/all.tsx';
import { NodePage } from './nodes/node.tsx';

const ROUTE = `routes:
  nginx:
    path: /nginx/**
    serviceId: nginx-manager
    auth: false
    timeout: 5m`;

export default function Nginx() {
  const hasManager = useHasManager();
  if (!hasManager.data) {
    return (
      <Page title="nginx">
        <Loaded query={hasManager}>
          {() => (
            <Card>
              <Empty
                icon={ServerOff}
                title="No route leads to the nginx manager"
                action={<CopyBox text={ROUTE} />}
              >
                Add this to <code>routes.yml</code>, ahead of any route that also matches, and restart the
                gateway.
              </Empty>
            </Card>
          )}
        </Loaded>
      </Page>
    );
  }
  return (
    <Switch>
      <Route path="/nginx/groups/:group/*?">{({ group }) => <GroupPage key={group} group={group} />}</Route>
      <Route path="/nginx/nodes/:node">{({ node }) => <NodePage key={node} name={node} />}</Route>
      <Route component={Lists} />
    </Switch>
  );
}

function Lists() {
  const tabs = [
    { href: '/nginx', label: 'Groups', count: useGroups().data?.length },
    { href: '/nginx/nodes', label: 'Nodes', count: useNodes().data?.length },
    { href: '/nginx/certificates', label: 'Certificates' },
    { href: '/nginx/audit', label: 'Audit log' },
  ];
  return (
    <Page
      title="nginx"
      description="The nodes of a group share one configuration, and change together."
      actions={<NewGroup />}
    >
      <Tabs label="nginx" tabs={tabs} />
      <Switch>
        <Route path="/nginx/nodes" component={AllNodes} />
        <Route path="/nginx/certificates">
          <Certificates />
        </Route>
        <Route path="/nginx/audit" component={AuditLog} />
        <Route component={GroupList} />
      </Switch>
    </Page>
  );
}
