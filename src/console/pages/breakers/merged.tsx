import { Zap } from 'lucide-react';
import { useUrlState } from '../../lib/url.ts';
import { Badge, Card, Empty, Loaded, NoMatch, Pager, SearchBox, usePaging } from '../../ui/index.ts';
import { BreakerCard } from './card.tsx';
import { CARDS_ON_A_PAGE } from './own.tsx';
import { type MergedBreaker, useTurbine } from './turbine.ts';

/** This gateway's breakers and those of the gateways in `actuator.turbine`, added up. */
export function MergedBreakers() {
  const [search, setSearch] = useUrlState('search');
  const paging = usePaging(CARDS_ON_A_PAGE);
  const turbine = useTurbine();
  const found = turbine.data?.filter(({ name }) => name.toLowerCase().includes(search.trim().toLowerCase()));
  return (
    <>
      <div className="row toolbar">
        <SearchBox label="Search the breakers" value={search} onChange={setSearch} />
        <span className="muted">Counts are sums, and percentiles are the gateways' mean.</span>
      </div>
      <Loaded query={{ ...turbine, data: found }}>
        {(breakers) => (
          <>
            {breakers.length === 0 && <Card>{search ? <NoMatch what="breaker" /> : <NoCalls />}</Card>}
            <div className="breakers">
              {breakers.slice(paging.offset, paging.offset + paging.limit).map((breaker) => (
                <BreakerCard key={breaker.name} breaker={breaker} state={<State {...breaker} />} />
              ))}
            </div>
            <Pager paging={paging} total={breakers.length} />
          </>
        )}
      </Loaded>
    </>
  );
}

function State({ open, gateways }: MergedBreaker) {
  return (
    <Badge dot tone={open === 0 ? 'good' : open < gateways ? 'warn' : 'bad'}>
      {open === 0 ? `Closed on ${gateways}` : `Open on ${open} of ${gateways}`}
    </Badge>
  );
}

function NoCalls() {
  return (
    <Empty icon={Zap} title="No gateway has made a call yet">
      A breaker shows here after its first call.
    </Empty>
  );
}
