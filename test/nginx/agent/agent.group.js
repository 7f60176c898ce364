import '../../support/group.js';
import './adopt.test.js';
import './command.test.js';
import './joining.test.js';
import './log-formats.test.js';
import './logs.test.js';
import './releases.test.js';
import './restarts.test.js';
