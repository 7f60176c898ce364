import { useLocation } from 'wouter';
import { useList } from '../../api/inspect.ts';
import { Page, Tabs } from '../../ui/index.ts';
import { MergedBreakers } from './merged.tsx';
import { OwnBreakers } from './own.tsx';

export default function Breakers() {
  const isMerged = useLocation()[0].startsWith('/breakers/all');
  const others = useList('breakers', { limit: 0 }).data?.otherGateways ?? 0;
  const tabs = [
    { href: '/breakers', label: 'This gateway' },
    { href: '/breakers/all', label: 'All gateways', count: others + 1 },
  ];
  return (
    <Page
      title="Breakers"
      description="An open breaker refuses calls to a failing service. Figures cover each one's rolling window."
    >
      {(others > 0 || isMerged) && <Tabs label="Gateways" tabs={tabs} />}
      {isMerged ? <MergedBreakers /> : <OwnBreakers />}
    </Page>
  );
}
