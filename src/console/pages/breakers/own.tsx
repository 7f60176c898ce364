import { Zap } from 'lucide-react';
import { Link } from 'wouter';
import type { BreakerView } from '../../../gateway/actuator/inspect-breakers.ts';
import { api } from '../../api/client.ts';
import { useList } from '../../api/inspect.ts';
import { useAction } from '../../api/queries.ts';
import { serviceLink } from '../../lib/links.ts';
import { path, useUrlState } from '../../lib/url.ts';
import {
  Badge,
  Card,
  Empty,
  LinkButton,
  Loaded,
  NoMatch,
  Pager,
  type Question,
  SearchBox,
  Segments,
  usePaging,
} from '../../ui/index.ts';
import { BreakerCard } from './card.tsx';

type Order = 'auto' | 'open' | 'closed';

export const CARDS_ON_A_PAGE = 24;

const ORDERS = [
  { value: 'auto', label: 'Automatic' },
  { value: 'open', label: 'Force open' },
  { value: 'closed', label: 'Force closed' },
] as const;

const SHOWN = [
  { value: '', label: 'All' },
  { value: 'tripped', label: 'Not closed' },
];

const STATES = {
  closed: { label: 'Closed', tone: 'good' },
  'half-open': { label: 'Half-open', tone: 'warn' },
  open: { label: 'Open', tone: 'bad' },
} as const;

export function OwnBreakers() {
  const [search, setSearch] = useUrlState('search');
  const [state, setState] = useUrlState('state');
  const paging = usePaging(CARDS_ON_A_PAGE);
  const breakers = useList('breakers', { search, state, ...paging });
  return (
    <>
      <div className="row toolbar">
        <SearchBox label="Search the breakers" value={search} onChange={setSearch} />
        <Segments label="Show" options={SHOWN} value={state} onChange={setState} />
      </div>
      <Loaded query={breakers}>
        {({ items, total }) => (
          <>
            {total === 0 && <Card>{search || state ? <NoMatch what="breaker" /> : <NoBreakers />}</Card>}
            <div className="breakers">
              {items.map((breaker) => (
                <OwnBreaker key={breaker.name} breaker={breaker} />
              ))}
            </div>
            <Pager paging={paging} total={total} />
          </>
        )}
      </Loaded>
    </>
  );
}

function OwnBreaker({ breaker }: { breaker: BreakerView }) {
  const { name, state, forced, enabled } = breaker;
  const force = useAction({
    run: (order: Order) => api.post<Pick<BreakerView, 'forced'>>(path`/actuator/breakers/${name}/${order}`),
    confirm: (order) => questionOf(name, order),
    done(result, order) {
      if (order !== 'auto') return `The breaker of ${name} is forced ${order}`;
      return result.forced
        ? `The configuration decides for the breaker of ${name}`
        : `The breaker of ${name} decides for itself`;
    },
  });
  const order = forced && state !== 'half-open' ? state : 'auto';
  const isOff = !enabled && state === 'closed';
  const isService = !/^(url|https?):/.test(name);
  return (
    <BreakerCard
      breaker={breaker}
      title={isService ? <Link href={serviceLink(name)}>{name}</Link> : name}
      state={
        <Badge dot tone={isOff ? 'neutral' : order === 'closed' ? 'warn' : STATES[state].tone}>
          {isOff ? 'Disabled' : forced ? `Forced ${state}` : STATES[state].label}
        </Badge>
      }
    >
      <Segments admin label={`Control of ${name}`} options={ORDERS} value={order} onChange={force.start} />
    </BreakerCard>
  );
}

function questionOf(name: string, order: Order): Question | undefined {
  if (order === 'auto') return undefined;
  const effect =
    order === 'open'
      ? 'Every call gets 503 or a fallback, and none reaches it.'
      : 'Calls keep going to it, however many fail.';
  return {
    title: `Force the breaker of ${name} ${order}?`,
    body: `${effect} That holds on this gateway until you choose Automatic, or it restarts.`,
    action: `Force ${order}`,
    danger: order === 'open',
  };
}

function NoBreakers() {
  return (
    <Empty
      icon={Zap}
      title="There are no breakers yet"
      action={<LinkButton href="/routes">See the routes</LinkButton>}
    >
      Add a route. Each service and each url route gets one.
    </Empty>
  );
}
