// Files that open no connection, from any folder.
import './support/group.js';
import './auth/admin-tokens.test.js';
import './compare/differences.test.js';
import './docs/links.test.js';
import './features/rate-limit/config.test.js';
import './features/rate-limit/counters.test.js';
import './gateway/http/request-ids.test.js';
import './gateway/proxy/flat-response.test.js';
import './gateway/proxy/headers.test.js';
import './gateway/proxy/http1/response-parser.test.js';
import './gateway/request/shortcuts.test.js';
import './gateway/routing/ant-pattern.test.js';
import './runtime/java-regex.test.js';
import './runtime/redis-url.test.js';
import './upstream/dns/files.test.js';
