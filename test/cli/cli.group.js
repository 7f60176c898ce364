import '../support/group.js';
import './commands.test.js';
import './first-move.test.js';
import './init.test.js';
import './java.test.js';
import './spring-projects.test.js';
import './start-findings.test.js';
import './token.test.js';
