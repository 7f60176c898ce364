import { surviveStrayErrors } from '../../gateway/plugins/stray-errors.ts';
import type { GatewayOptions } from '../create-gateway.ts';
import { serve } from '../serve.ts';

export async function start(options: GatewayOptions): Promise<void> {
  const gateway = await serve(options);
  surviveStrayErrors(gateway.log);
  await gateway.closed;
}
