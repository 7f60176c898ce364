import { Undo2 } from 'lucide-react';
import { useLocation } from 'wouter';
import type { Rollout } from '../../../../nginx/manager/api-types.ts';
import { api } from '../../../api/client.ts';
import { type Action, useAction } from '../../../api/queries.ts';
import { Button } from '../../../ui/index.ts';
import { groupUrl } from '../api.ts';
import { rolloutLink } from '../links.ts';

/** An action that starts a rollout, and leads to its progress. */
export function useRolloutAction<Input = void>(
  options: Parameters<typeof useAction<Input, Rollout>>[0],
): Action<Input> {
  const [, navigate] = useLocation();
  return useAction({ ...options, onSuccess: (rollout) => navigate(rolloutLink(rollout)) });
}

export function RollBack({ group, release, small }: { group: string; release: number; small?: boolean }) {
  const rollBack = useRolloutAction({
    run: () => api.post(`${groupUrl(group)}/rollback`, { release }),
    confirm: () => ({
      title: `Roll ${group} back to release ${release}?`,
      body: 'Every node tests it, then takes it with the certificates that it had. The draft stays as it is.',
      action: 'Roll back',
      danger: true,
    }),
  });
  const label = `Roll back to release ${release}`;
  return (
    <Button
      admin
      small={small}
      icon={Undo2}
      aria-label={label}
      busy={rollBack.isPending}
      onClick={() => rollBack.start()}
    >
      {small ? 'Roll back' : label}
    </Button>
  );
}
