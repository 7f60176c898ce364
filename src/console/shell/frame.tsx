import { Boxes, Eye, LayoutDashboard, LogOut, Server, Signpost, Zap } from 'lucide-react';
import { type ReactNode, useEffect } from 'react';
import { Link, useLocation } from 'wouter';
import type { Admin } from '../../auth/admin-tokens.ts';
import { useAction } from '../api/queries.ts';
import { signOut } from '../api/session.ts';
import logo from '../logo.svg';
import { Confirmation, IconButton, Toasts } from '../ui/index.ts';
import { ThemeSwitch } from './theme.tsx';

const SECTIONS = [
  { href: '/', label: 'Overview', icon: LayoutDashboard },
  { href: '/routes', label: 'Routes', icon: Signpost },
  { href: '/services', label: 'Services', icon: Boxes },
  { href: '/breakers', label: 'Breakers', icon: Zap },
  { href: '/nginx', label: 'nginx', icon: Server },
];

/** What surrounds every page. */
export function Frame({ admin, children }: { admin: Admin; children: ReactNode }) {
  const [location] = useLocation();
  const section = `/${location.split('/')[1] ?? ''}`;
  useEffect(() => void scrollTo(0, 0), [location]);
  useSearchKey();
  return (
    <div className="frame">
      <header className="sidebar">
        <a className="skip" href="#main">
          Skip to the content
        </a>
        <Link href="/" className="brand">
          <img src={logo} alt="" />
          <span>Gatewright</span>
        </Link>
        <nav aria-label="Sections">
          {SECTIONS.map(({ href, label, icon: Icon }) => (
            <Link key={href} href={href} aria-current={href === section ? 'page' : undefined}>
              <Icon aria-hidden />
              {label}
            </Link>
          ))}
        </nav>
        <Account admin={admin} />
      </header>
      <main id="main" tabIndex={-1}>
        {admin.role === 'viewer' && (
          <p className="read-only">
            <Eye aria-hidden /> You are a viewer: you can see everything and change nothing.
          </p>
        )}
        {children}
      </main>
      <Confirmation />
      <Toasts />
    </div>
  );
}

function Account({ admin }: { admin: Admin }) {
  const leave = useAction({ run: signOut });
  return (
    <div className="account">
      <ThemeSwitch />
      <div className="who">
        <span className="avatar" aria-hidden>
          {admin.name.slice(0, 1)}
        </span>
        <span className="who-name">
          <strong>{admin.name}</strong>
          <span className="muted small">{admin.role === 'admin' ? 'Admin' : 'Viewer'}</span>
        </span>
        <IconButton icon={LogOut} label="Sign out" onClick={() => leave.start()} />
      </div>
    </div>
  );
}

function useSearchKey(): void {
  useEffect(() => {
    function focusSearch(event: KeyboardEvent) {
      const isTyping = (event.target as Element).closest('input, textarea, select, [contenteditable]');
      const search = document.querySelector<HTMLElement>('input[type=search]');
      if (event.key !== '/' || isTyping || !search) return;
      event.preventDefault();
      search.focus();
    }
    addEventListener('keydown', focusSearch);
    return () => removeEventListener('keydown', focusSearch);
  }, []);
}
