import '../support/group.js';
import './config.test.js';
import './eureka.test.js';
import './http.test.js';
import './nginx.test.js';
