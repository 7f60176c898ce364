import '../support/group.js';
import './fetching.test.js';
import './gateway.test.js';
import './registering.test.js';
import './service-client.test.js';
