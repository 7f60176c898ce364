import '../../support/group.js';
import './api.test.js';
import './certificates.test.js';
import './commands.test.js';
import './drafts.test.js';
import './storage.test.js';
import './upkeep.test.js';
