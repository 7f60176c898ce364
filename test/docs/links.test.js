// Links to other sites are not followed: a test must not depend on them.
import { existsSync, readdirSync } from 'node:fs';
import { posix } from 'node:path';
import test from 'ava';
import { anchorOf } from '../../scripts/reference/markdown.js';
import { PAGES, proseOf, ROOT, textOf } from '../support/manual.js';

const exists = (path) => existsSync(new URL(path, ROOT));

const filesIn = (folder, pattern) =>
  readdirSync(new URL(`${folder}/`, ROOT), { recursive: true })
    .filter((name) => pattern.test(name) && !/(^|\/)(fixtures|node_modules)\//.test(name))
    .map((name) => `${folder}/${name}`);

const ALL_PAGES = [
  ...new Set([
    ...PAGES,
    ...readdirSync(ROOT).filter((name) => name.endsWith('.md')),
    ...filesIn('deploy', /\.md$/),
  ]),
];

/** As on GitHub, a heading that comes again gets a number. */
function anchorsOf(page) {
  const anchors = new Set();
  for (const [, heading] of proseOf(page).matchAll(/^#+ (.+)$/gm)) {
    const anchor = anchorOf(heading.replace(/\[(.*?)\]\(.*?\)/g, '$1'));
    let count = 0;
    while (anchors.has(count ? `${anchor}-${count}` : anchor)) count++;
    anchors.add(count ? `${anchor}-${count}` : anchor);
  }
  return anchors;
}

/** Each is a path from the root, with any anchor. */
function linksOf(page) {
  const links = Array.from(proseOf(page).matchAll(/\]\(([^)\s]+)\)/g), ([, link]) => link);
  return links
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => (link.startsWith('#') ? page + link : posix.join(posix.dirname(page), link)));
}

function isBroken(link) {
  const [path, anchor] = link.split('#');
  return !exists(path) || (anchor !== undefined && !anchorsOf(path).has(anchor));
}

test('every link leads to a file, and to a heading that it has', (t) => {
  const links = ALL_PAGES.flatMap((page) => linksOf(page).map((link) => ({ page, link })));
  t.true(links.length > 100);
  t.deepEqual(
    links.filter(({ link }) => isBroken(link)).map(({ page, link }) => `${page}: ${link}`),
    [],
  );
  t.true(isBroken('README.md#nothing') && isBroken('docs/nothing.md'));
});

test('the index names every page, and some page shows every image', (t) => {
  const listed = new Set(linksOf('docs/README.md').map((link) => link.split('#')[0]));
  t.deepEqual(
    PAGES.filter((page) => !page.endsWith('README.md') && !listed.has(page)),
    [],
  );
  const linked = new Set(ALL_PAGES.flatMap(linksOf));
  t.deepEqual(
    filesIn('docs/images', /\./).filter((image) => !linked.has(image)),
    [],
  );
});

test('every page that a message or a comment names is there', (t) => {
  const files = [
    'routes.yml',
    ...['src', 'filters', 'scripts', 'deploy', 'test'].flatMap((folder) =>
      filesIn(folder, /(\.(tsx?|js|ya?ml|service|txt)|Dockerfile)$/),
    ),
  ].filter((file) => file !== 'test/docs/links.test.js');
  const named = files.flatMap((file) =>
    Array.from(textOf(file).matchAll(/\bdocs\/[\w/-]+\.md(#[\w-]+)?/g), ([link]) => ({ file, link })),
  );
  t.deepEqual(
    named.filter(({ link }) => isBroken(link)).map(({ file, link }) => `${file}: ${link}`),
    [],
  );
});
