import type { GatewayOptions } from '../create-gateway.ts';
import { serve } from '../serve.ts';

export async function start(options: GatewayOptions): Promise<void> {
  const gateway = await serve(options);
  await gateway.closed;
}
