import {
  CircleAlert,
  CircleCheck,
  Inbox,
  Info,
  LoaderCircle,
  type LucideIcon,
  SearchX,
  TriangleAlert,
} from 'lucide-react';
import type { ReactNode } from 'react';
import { messageOf } from '../../runtime/errors.ts';
import { Button } from './button.tsx';

interface EmptyProps {
  icon?: LucideIcon;
  title: string;
  /** What to do next. */
  children?: ReactNode;
  action?: ReactNode;
}

export function Empty({ icon: Icon = Inbox, title, children, action }: EmptyProps) {
  return (
    <div className="empty">
      <span className="empty-icon">
        <Icon aria-hidden />
      </span>
      <strong>{title}</strong>
      {children && <div className="muted">{children}</div>}
      {action}
    </div>
  );
}

/** For a list that a search or a filter has emptied. */
export function NoMatch({ what }: { what: string }) {
  return (
    <Empty icon={SearchX} title={`No ${what} matches`}>
      Change the search or the filter to see more.
    </Empty>
  );
}

export function ErrorState({ error, retry }: { error: unknown; retry?: () => void }) {
  return (
    <div role="alert" className="error-state">
      <Empty
        icon={CircleAlert}
        title="This could not be loaded"
        action={retry && <Button onClick={retry}>Try again</Button>}
      >
        {messageOf(error)}
      </Empty>
    </div>
  );
}

export function Loading() {
  return (
    <div className="loading" role="status" aria-label="Loading">
      <LoaderCircle aria-hidden className="spin" />
    </div>
  );
}

export const TONE_ICONS = { good: CircleCheck, info: Info, warn: TriangleAlert, bad: CircleAlert };

interface NoticeProps {
  tone?: keyof typeof TONE_ICONS;
  title?: string;
  action?: ReactNode;
  children?: ReactNode;
}

export function Notice({ tone = 'info', title, action, children }: NoticeProps) {
  const Icon = TONE_ICONS[tone];
  return (
    <div className={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <Icon aria-hidden />
      <div>
        {title && <strong>{title}</strong>}
        {children && <div>{children}</div>}
      </div>
      {action}
    </div>
  );
}

interface LoadedProps<T> {
  query: { data: T | undefined; error: unknown; refetch: () => unknown };
  children: (data: T) => ReactNode;
}

/** Shows a query's data once it is there. When a refresh fails, the old data stays under a warning. */
export function Loaded<T>({ query: { data, error, refetch }, children }: LoadedProps<T>) {
  if (data === undefined)
    return error ? <ErrorState error={error} retry={() => void refetch()} /> : <Loading />;
  return (
    <>
      {error != null && (
        <Notice tone="warn" title="This may be out of date">
          {messageOf(error)}
        </Notice>
      )}
      {children(data)}
    </>
  );
}
