import { ChevronRight } from 'lucide-react';
import { Link } from 'wouter';
import type { Page } from '../../../gateway/actuator/paging.ts';
import { useHealth } from '../../api/health.ts';
import { useList } from '../../api/inspect.ts';
import type { Attention } from '../../lib/attention.ts';
import { countOf } from '../../lib/format.ts';
import { breakerLink, serviceLink } from '../../lib/links.ts';
import { Card, Notice, TONE_ICONS } from '../../ui/index.ts';
import { useNginxAttention } from '../nginx/attention.ts';
import { attentionOf } from './components.ts';

/** More of one kind than this become a single line. */
const MAX_OF_A_KIND = 3;

export function NeedsAttention() {
  const { items, isKnown } = useAttention();
  if (items.length === 0) return isKnown && <Notice tone="good">Nothing needs attention.</Notice>;
  return (
    <Card flush title="Needs attention" actions={<span className="count">{items.length}</span>}>
      <ul className="attention" aria-label="Needs attention">
        {items.map(({ tone, title, detail, href }, index) => {
          const Icon = TONE_ICONS[tone];
          return (
            <li key={index}>
              <Icon aria-hidden className={`text-${tone}`} />
              <div>
                <strong>{href ? <Link href={href}>{title}</Link> : title}</strong>
                {detail && <p className="muted">{detail}</p>}
              </div>
              {href && <ChevronRight aria-hidden className="muted" />}
            </li>
          );
        })}
      </ul>
    </Card>
  );
}

function useAttention(): { items: Attention[]; isKnown: boolean } {
  const health = useHealth();
  const tripped = useList('breakers', { state: 'tripped', limit: MAX_OF_A_KIND });
  const unavailable = useList('services', { state: 'unavailable', limit: MAX_OF_A_KIND });
  const failing = useList('services', { state: 'failing', limit: MAX_OF_A_KIND });
  const items = [
    ...Object.entries(health.data?.components ?? {}).flatMap(([name, each]) =>
      each ? attentionOf(name, each) : [],
    ),
    ...linesOf(
      tripped.data,
      ({ name, state, forced }) => ({
        tone: 'bad',
        title: `The breaker of ${name} is ${forced ? 'forced open' : state}`,
        detail: 'Its calls get 503, or a fallback.',
        href: breakerLink(name),
      }),
      (total) => ({
        tone: 'bad',
        title: `${countOf(total, 'breaker')} are open`,
        href: '/breakers?state=tripped',
      }),
    ),
    ...linesOf(
      unavailable.data,
      ({ serviceId, instances }) => ({
        tone: 'warn',
        title: `No instance of ${serviceId} is up`,
        detail: instances === 0 ? 'A route leads to it, and none has registered.' : undefined,
        href: serviceLink(serviceId),
      }),
      (total) => ({
        tone: 'warn',
        title: `${countOf(total, 'service')} have no instance up`,
        href: '/services?state=unavailable',
      }),
    ),
    ...linesOf(
      failing.data,
      ({ serviceId, skipped }) => ({
        tone: 'warn',
        title: `${serviceId} has ${countOf(skipped, 'failing instance')}`,
        href: serviceLink(serviceId),
      }),
      (total) => ({
        tone: 'warn',
        title: `${countOf(total, 'service')} have failing instances`,
        href: '/services?state=failing',
      }),
    ),
    ...useNginxAttention(),
  ];
  return {
    items: items.toSorted((a, b) => Number(b.tone === 'bad') - Number(a.tone === 'bad')),
    isKnown: [health, tripped, unavailable, failing].every(({ isSuccess }) => isSuccess),
  };
}

function linesOf<Item>(
  page: Page<Item> | undefined,
  one: (item: Item) => Attention,
  many: (total: number) => Attention,
): Attention[] {
  if (!page) return [];
  return page.total > MAX_OF_A_KIND ? [many(page.total)] : page.items.map(one);
}
