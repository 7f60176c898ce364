import { Boxes } from 'lucide-react';
import { CopyBox, Empty } from '../../ui/index.ts';
import { useRegistryStatus } from './registry-status.ts';

export function NoInstances({ serviceId }: { serviceId?: string }) {
  const url = useRegistryStatus().data?.url;
  // The name comes from the address, and must not bring a command of its own into the shell.
  const name = serviceId && /^\w[\w.-]*$/.test(serviceId) ? serviceId : 'my-service';
  const command = `gatewright register ${name} http://127.0.0.1:9001${url ? ` --registry ${url}` : ''}`;
  return (
    <Empty
      icon={Boxes}
      title={serviceId ? `No instance of ${serviceId} has registered` : 'No instance has registered yet'}
      action={<CopyBox text={command} />}
    >
      Point a Eureka client at {url ? <code>{url}</code> : 'your registry'}, and it shows here at once. For a
      program without one, run:
    </Empty>
  );
}
