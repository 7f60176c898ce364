import { ChevronRight } from 'lucide-react';
import { Fragment, type ReactNode, useEffect } from 'react';
import { Link, useLocation } from 'wouter';
import { formatNumber } from '../lib/format.ts';
import type { Tone } from './badge.tsx';

interface Destination {
  href: string;
  label: string;
}

interface PageProps {
  title: string;
  description?: ReactNode;
  /** The pages above this one. */
  crumbs?: Destination[];
  /** Beside the title. */
  badge?: ReactNode;
  actions?: ReactNode;
  children?: ReactNode;
}

export function Page({ title, description, crumbs, badge, actions, children }: PageProps) {
  useEffect(() => {
    document.title = `${title} · Gatewright`;
  }, [title]);
  return (
    <div className="page">
      <header className="page-head">
        <div>
          {crumbs && (
            <nav className="crumbs" aria-label="Breadcrumbs">
              {crumbs.map(({ href, label }) => (
                <Fragment key={href}>
                  <Link href={href}>{label}</Link>
                  <ChevronRight aria-hidden />
                </Fragment>
              ))}
            </nav>
          )}
          <div className="row">
            <h1>{title}</h1>
            {badge}
          </div>
          {description && <p className="muted">{description}</p>}
        </div>
        {actions && <div className="row">{actions}</div>}
      </header>
      {children}
    </div>
  );
}

interface CardProps {
  title?: ReactNode;
  description?: ReactNode;
  actions?: ReactNode;
  /** No padding, for a table or an editor. */
  flush?: boolean;
  children?: ReactNode;
}

export function Card({ title, description, actions, flush, children }: CardProps) {
  return (
    <section className="card">
      {(title || actions) && (
        <header className="card-head">
          {title && (
            <div>
              <h2>{title}</h2>
              {description && <p className="muted">{description}</p>}
            </div>
          )}
          {actions && <div className="row">{actions}</div>}
        </header>
      )}
      <div className={flush ? 'card-body flush' : 'card-body'}>{children}</div>
    </section>
  );
}

/** Each tab is a link, so each has an address. The one that shares most of the current path is current. */
export function Tabs({ label, tabs }: { label: string; tabs: (Destination & { count?: number })[] }) {
  const [location] = useLocation();
  const current = tabs
    .filter(({ href }) => `${location}/`.startsWith(`${decodeURI(href)}/`))
    .toSorted((a, b) => b.href.length - a.href.length)[0];
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map((tab) => (
        <Link key={tab.href} href={tab.href} aria-current={tab === current ? 'page' : undefined}>
          {tab.label}
          {tab.count !== undefined && <span className="count">{formatNumber(tab.count)}</span>}
        </Link>
      ))}
    </nav>
  );
}

/** Names and values. One without a value is left out. */
export function Facts({ facts }: { facts: [string, ReactNode][] }) {
  return (
    <dl className="facts">
      {facts
        .filter(([, value]) => Boolean(value) || value === 0)
        .map(([name, value]) => (
          <Fragment key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </Fragment>
        ))}
    </dl>
  );
}

/** One big figure. Put several in a `<div className="stats">`. */
export function Stat({
  label,
  value,
  note,
  tone,
}: {
  label: string;
  value: ReactNode;
  note?: ReactNode;
  tone?: Tone;
}) {
  return (
    <div className="card stat">
      <span className="stat-label">{label}</span>
      <strong className={tone && `text-${tone}`}>{value}</strong>
      {note && <span className="muted small">{note}</span>}
    </div>
  );
}
