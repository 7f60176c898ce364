import { Network } from 'lucide-react';
import type { ReactNode } from 'react';
import { Route, Switch, useLocation } from 'wouter';
import { useHealth } from '../../api/health.ts';
import { useList } from '../../api/inspect.ts';
import { Card, Empty, Loaded, Page, Tabs } from '../../ui/index.ts';
import { Events } from './events.tsx';
import { InstanceDetail } from './instance.tsx';
import { InstanceList } from './instances.tsx';
import { Registry } from './registry.tsx';
import { ServiceList } from './services.tsx';

export default function Services() {
  const [location] = useLocation();
  return location.startsWith('/services/instances/detail') ? <InstanceDetail /> : <Lists />;
}

function Lists() {
  const summary = useList('services', { limit: 0 }).data?.summary;
  const tabs = [
    { href: '/services', label: 'Services', count: summary?.services },
    { href: '/services/instances', label: 'Instances', count: summary?.instances },
    { href: '/services/registry', label: 'Registry' },
    { href: '/services/events', label: 'Events' },
  ];
  return (
    <Page title="Services" description="Everything that the gateway can send a request to.">
      <Tabs label="Services" tabs={tabs} />
      <Switch>
        <Route path="/services/instances" component={InstanceList} />
        <Route path="/services/registry">
          <WithRegistry>
            <Registry />
          </WithRegistry>
        </Route>
        <Route path="/services/events">
          <WithRegistry>
            <Events />
          </WithRegistry>
        </Route>
        <Route component={ServiceList} />
      </Switch>
    </Page>
  );
}

function WithRegistry({ children }: { children: ReactNode }) {
  const { data, error, refetch } = useHealth();
  if (data?.components?.registry) return children;
  return (
    <Loaded query={{ data, error, refetch }}>
      {() => (
        <Card>
          <Empty icon={Network} title="The built-in registry is off">
            Instances come from the configuration, or from another registry. To run this one too, start with{' '}
            <code>--registry-port 8761</code>.
          </Empty>
        </Card>
      )}
    </Loaded>
  );
}
