import { LoaderCircle, type LucideIcon } from 'lucide-react';
import type { ComponentProps, ReactNode } from 'react';
import { Link } from 'wouter';
import { useIsAdmin } from '../api/session.ts';

interface Look {
  variant?: 'primary' | 'danger' | 'quiet';
  small?: boolean;
  icon?: LucideIcon;
}

interface ButtonProps extends Look, ComponentProps<'button'> {
  busy?: boolean;
  /** It changes something, so a viewer finds it disabled. */
  admin?: boolean;
}

function classOf({ variant, small }: Look, more?: string): string {
  return ['button', variant, small && 'small', more].filter(Boolean).join(' ');
}

export function Button({ variant, small, icon, busy, admin, className, children, ...props }: ButtonProps) {
  const isRefused = !useIsAdmin() && admin;
  const Icon = busy ? LoaderCircle : icon;
  return (
    <button
      type="button"
      {...props}
      className={classOf({ variant, small }, className)}
      disabled={props.disabled || busy || isRefused}
      title={isRefused ? 'Only an admin can do this' : props.title}
    >
      {Icon && <Icon aria-hidden className={busy ? 'spin' : undefined} />}
      {children}
    </button>
  );
}

export function IconButton({ label, ...props }: ButtonProps & { icon: LucideIcon; label: string }) {
  return <Button variant="quiet" className="icon-only" aria-label={label} title={label} {...props} />;
}

export function LinkButton({
  href,
  icon: Icon,
  children,
  ...look
}: Look & { href: string; children: ReactNode }) {
  return (
    <Link href={href} className={classOf(look)}>
      {Icon && <Icon aria-hidden />}
      {children}
    </Link>
  );
}
