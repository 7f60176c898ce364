// Runs a manager in a process of its own, for a test to kill. Arguments: the data folder, and the section as JSON.
import { openAdminTokens } from '../../../src/auth/admin-tokens.ts';
import { startManager } from '../../../src/nginx/manager/start.ts';
import { createLogger } from '../../../src/runtime/log.ts';

const [data, config] = process.argv.slice(2);
const adminTokens = await openAdminTokens(data);
const { origin } = await startManager({
  config: JSON.parse(config),
  data,
  log: createLogger('error'),
  adminTokens,
  source: { serviceIds: () => [], instances: () => [], onChange: () => () => {} },
  gatewayCalls: async () => 0,
});
process.once('disconnect', () => process.exit());
process.send({ origin, token: adminTokens.issue('admin') });
