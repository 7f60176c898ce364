import { fileScope } from '../interop/support/scope.js';
import { needs } from '../support/programs.js';
import { contents } from './contents.js';
import { features } from './features.js';
import { gitUrl, projectWith, tarball } from './install.js';

const test = needs('git', 'nginx', 'openssl', 'postgres', 'redis-server');
const scope = fileScope(test);

for (const [name, source] of Object.entries({ 'npm pack': tarball, 'a git URL': gitUrl })) {
  let project;
  // The starter's files come first, as the types of its filters are checked too.
  for (const [title, check] of Object.entries({ ...features(scope), ...contents })) {
    test.serial(`installed from ${name}, ${title}`, async (t) => {
      project ??= source(scope).then((place) => projectWith(scope, place));
      await check(t, await project);
    });
  }
}
