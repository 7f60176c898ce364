import '../../support/group.js';
import './editing.test.js';
import './nodes.test.js';
import './operating.test.js';
import './show.test.js';
import './text.test.js';
