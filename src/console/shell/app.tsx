import { Compass } from 'lucide-react';
import { lazy, Suspense, useEffect, useState } from 'react';
import { Route, Switch, useLocation } from 'wouter';
import { currentToken, session } from '../api/session.ts';
import { useStore } from '../lib/store.ts';
import { Card, Empty, ErrorState, LinkButton, Loading, Page } from '../ui/index.ts';
import { CrashGuard } from './crash-guard.tsx';
import { Frame } from './frame.tsx';
import { SignIn } from './sign-in.tsx';

const Overview = lazy(() => import('../pages/overview/index.tsx'));
const Routes = lazy(() => import('../pages/routes/index.tsx'));
const Services = lazy(() => import('../pages/services/index.tsx'));
const Breakers = lazy(() => import('../pages/breakers/index.tsx'));
const Nginx = lazy(() => import('../pages/nginx/index.tsx'));

export function App() {
  const current = useStore(session);
  const [location] = useLocation();
  if (current.state === 'unknown') return <Resuming />;
  if (current.state === 'out') return <SignIn expired={current.expired} />;
  return (
    <Frame admin={current}>
      <CrashGuard resetKey={location}>
        <Suspense fallback={<Loading />}>
          <Switch>
            <Route path="/" component={Overview} />
            <Route path="/routes/*?" component={Routes} />
            <Route path="/services/*?" component={Services} />
            <Route path="/breakers/*?" component={Breakers} />
            <Route path="/nginx/*?" component={Nginx} />
            <Route component={NotFound} />
          </Switch>
        </Suspense>
      </CrashGuard>
    </Frame>
  );
}

/** Finds out whether the browser still has a session. */
function Resuming() {
  const [error, setError] = useState<unknown>();
  useEffect(() => void currentToken().catch(setError), []);
  return <main>{error ? <ErrorState error={error} retry={() => location.reload()} /> : <Loading />}</main>;
}

function NotFound() {
  return (
    <Page title="Not found">
      <Card>
        <Empty
          icon={Compass}
          title="The console has no such page"
          action={<LinkButton href="/">Go to the overview</LinkButton>}
        />
      </Card>
    </Page>
  );
}
