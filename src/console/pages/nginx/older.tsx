import { ChevronRight, ChevronsLeft } from 'lucide-react';
import { useUrlState } from '../../lib/url.ts';
import { Button } from '../../ui/index.ts';

const PAGE_SIZE = 25;

/** The query for a list that runs from new to old. It asks for one more than a page, to learn if there is more. */
export function useOlder(): { limit: number; before: string } {
  return { limit: PAGE_SIZE + 1, before: useUrlState('before')[0] };
}

export const pageOf = <Item,>(items: Item[]) => items.slice(0, PAGE_SIZE);

export function OlderPager({ ids }: { ids: (string | number)[] }) {
  const [before, setBefore] = useUrlState('before');
  const hasMore = ids.length > PAGE_SIZE;
  if (!before && !hasMore) return null;
  return (
    <div className="pager">
      <Button small variant="quiet" icon={ChevronsLeft} disabled={!before} onClick={() => setBefore('')}>
        Newest
      </Button>
      <Button
        small
        variant="quiet"
        icon={ChevronRight}
        disabled={!hasMore}
        onClick={() => setBefore(String(ids[PAGE_SIZE - 1]))}
      >
        Older
      </Button>
    </div>
  );
}
