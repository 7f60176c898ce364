import '../../support/group.js';
import './carrying.test.js';
import './crashes.test.js';
import './managers.test.js';
import './nodes.test.js';
import './rollouts.test.js';
import './sites.test.js';
