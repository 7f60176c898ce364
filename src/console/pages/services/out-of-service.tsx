import { Pause, Play } from 'lucide-react';
import type { InstanceView } from '../../../gateway/actuator/inspect-services.ts';
import { api } from '../../api/client.ts';
import { useAction } from '../../api/queries.ts';
import { withQuery } from '../../lib/url.ts';
import { Button } from '../../ui/index.ts';

/** Takes an instance out of service, or puts it back. Only one with a lease in the built-in registry has it. */
export function OutOfService({ instance, small }: { instance: InstanceView; small?: boolean }) {
  const { serviceId, id, override, lastHeartbeat } = instance;
  const url = withQuery('/actuator/registry/out-of-service', { serviceId, id });
  const takeOut = useAction({
    run: () => api.put(url),
    confirm: () => ({
      title: `Take ${id} out of service?`,
      body: `It keeps running, and gets no new requests for ${serviceId} until it is put back.`,
      action: 'Take out',
      danger: true,
    }),
    done: `${id} is out of service`,
  });
  const putBack = useAction({
    run: () => api.delete(url),
    done: `${id} is put back`,
  });
  if (!lastHeartbeat) return null;
  const [action, icon, label] = override ? [putBack, Play, 'Put back'] : [takeOut, Pause, 'Take out'];
  return (
    <Button admin small={small} icon={icon} aria-label={`${label} ${id}`} onClick={() => action.start()}>
      {label}
    </Button>
  );
}
