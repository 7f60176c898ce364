import { Network, Plus } from 'lucide-react';
import { useState } from 'react';
import { Link } from 'wouter';
import { countOf } from '../../../lib/format.ts';
import { serviceLink } from '../../../lib/links.ts';
import { useUrlState } from '../../../lib/url.ts';
import { Badge, Button, Card, Empty, NoMatch, Pager, SearchBox, usePaging } from '../../../ui/index.ts';
import { BesideText, BlockActions } from './beside.tsx';
import { type Upstream, upstreamSubject } from './structure.ts';
import { STRATEGIES, UpstreamForm } from './upstream-form.tsx';

export function Upstreams({ group }: { group: string }) {
  const [editing, setEditing] = useState<{ upstream?: Upstream }>();
  return (
    <BesideText group={group} start={({ upstreams }) => upstreams[0]}>
      {({ upstreams }) =>
        editing ? (
          <UpstreamForm
            group={group}
            upstream={editing.upstream}
            taken={upstreams.map(({ name }) => name)}
            onClose={() => setEditing(undefined)}
          />
        ) : (
          <UpstreamList group={group} upstreams={upstreams} onEdit={(upstream) => setEditing({ upstream })} />
        )
      }
    </BesideText>
  );
}

interface ListProps {
  group: string;
  onEdit: (upstream?: Upstream) => void;
}

function UpstreamList({ group, upstreams, onEdit }: ListProps & { upstreams: Upstream[] }) {
  const [search, setSearch] = useUrlState('search');
  const paging = usePaging(20);
  const found = upstreams.filter(({ name }) => name.toLowerCase().includes(search.toLowerCase()));
  return (
    <>
      <div className="row">
        <SearchBox
          label={`Search ${countOf(upstreams.length, 'upstream')}`}
          value={search}
          onChange={setSearch}
        />
        <Button admin icon={Plus} onClick={() => onEdit()}>
          Add an upstream
        </Button>
      </div>
      {found.slice(paging.offset, paging.offset + paging.limit).map((upstream, index) => (
        <UpstreamCard key={index} group={group} upstream={upstream} onEdit={onEdit} />
      ))}
      {found.length === 0 && (
        <Card>
          {search ? (
            <NoMatch what="upstream" />
          ) : (
            <Empty icon={Network} title="The draft has no upstream">
              An upstream shares requests among servers, or among the instances of a service. Add one, and
              proxy a location to it.
            </Empty>
          )}
        </Card>
      )}
      <Pager paging={paging} total={found.length} />
    </>
  );
}

function UpstreamCard({ group, upstream, onEdit }: ListProps & { upstream: Upstream }) {
  const { name, strategy, serviceId, servers } = upstream;
  return (
    <Card
      flush
      title={name}
      description={STRATEGIES[strategy.type]}
      actions={
        <BlockActions
          group={group}
          name={`the upstream ${name}`}
          place={upstream}
          onEdit={() => onEdit(upstream)}
          removal={{ op: 'removeUpstream', name }}
          subject={upstreamSubject(name, upstream)}
        />
      }
    >
      <ul className="blocks" aria-label={`Servers of ${name}`}>
        {serviceId && (
          <li>
            <p>
              Follows the instances of <Link href={serviceLink(serviceId)}>{serviceId}</Link>
            </p>
          </li>
        )}
        {servers.map(({ address, weight, backup, down }, index) => (
          <li key={index}>
            <code className="named">{address}</code>
            {weight !== 1 && <Badge>weight {weight}</Badge>}
            {backup && <Badge tone="info">backup</Badge>}
            {down && <Badge tone="warn">down</Badge>}
          </li>
        ))}
      </ul>
    </Card>
  );
}
