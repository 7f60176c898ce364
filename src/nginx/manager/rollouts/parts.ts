import type { Logger } from '../../../runtime/log.ts';
import type { Managers } from '../cluster/managers.ts';
import type { Rotation } from '../cluster/rotation.ts';
import type { Credentials } from '../nodes/credentials.ts';
import type { Enrolment } from '../nodes/enrolment.ts';
import type { Nodes } from '../nodes/nodes.ts';
import type { Store } from '../store/store.ts';
import type { Follower } from './followed.ts';

/** What rollouts work with. fleet.ts makes them. */
export interface FleetParts {
  store: Store;
  log: Logger;
  credentials: Credentials;
  enrolment: Enrolment;
  follower: Follower;
  managers: Managers;
  nodes: Nodes;
  rotation: Rotation;
}
