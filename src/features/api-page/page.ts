// The page around Swagger UI. All its parts are at its own path, with a query, so any route can serve it.
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { HttpError } from '../../runtime/http-error.ts';

/** The build copies these from swagger-ui-dist, so that an install is spared the other 11 MB of it. */
const FILES = new Map([
  ['swagger-ui-bundle.js', 'text/javascript; charset=utf-8'],
  ['swagger-ui.css', 'text/css; charset=utf-8'],
]);

const STYLE = `
body { margin: 0; background: #fff; color: #1c2128; font-family: system-ui, sans-serif; }
body > header { display: flex; flex-wrap: wrap; gap: 8px 24px; align-items: center; padding: 12px 20px; border-bottom: 1px solid #d0d7de; }
body > header h1 { margin: 0 auto 0 0; font-size: 20px; }
body > header select { margin-left: 8px; padding: 6px; max-width: 60vw; font: inherit; }
#notice { margin: 20px; }
#notice:empty { display: none; }
.plain-text { white-space: pre-wrap; font-size: 14px; }`;

const SCRIPT = `
const { title, services } = JSON.parse(document.getElementById('settings').textContent);
const [heading, service, group, notice] = ['title', 'service', 'group', 'notice'].map((id) => document.getElementById(id));
document.title = heading.textContent = title;
const fill = (select, names) => select.replaceChildren(...names.map((name) => new Option(name, name)));

// Swagger UI would render a service's descriptions as Markdown and HTML.
const plainText = ({ React }) => ({
  wrapComponents: {
    Markdown: () => ({ source }) =>
      typeof source === 'string' ? React.createElement('div', { className: 'plain-text' }, source) : null,
  },
});

let latest = 0;
async function show(groupName = '') {
  const turn = ++latest;
  const viewer = Object.assign(document.createElement('div'), { id: 'viewer' });
  document.getElementById('viewer').replaceWith(viewer);
  group.parentElement.hidden = true;
  notice.textContent = 'Loading ' + service.value;
  history.replaceState(null, '', '#' + encodeURIComponent(service.value));
  try {
    const answer = await fetch('?' + new URLSearchParams({ service: service.value, group: groupName }));
    const spec = await answer.json();
    if (turn !== latest) return;
    if (!answer.ok) throw new Error(spec.message);
    const groups = spec['x-groups'] ?? [];
    fill(group, groups);
    if (groupName) group.value = groupName;
    group.parentElement.hidden = groups.length < 2;
    notice.textContent = '';
    SwaggerUIBundle({ domNode: viewer, spec, plugins: [plainText], validatorUrl: null });
  } catch (error) {
    if (turn === latest) notice.textContent = error.message;
  }
}

fill(service, services);
service.value = services.find((name) => '#' + encodeURIComponent(name) === location.hash) ?? services[0];
service.onchange = () => show();
group.onchange = () => show(group.value);
if (services.length > 0) show();
else notice.textContent = 'No route leads to a service.';`;

export function sendPage(ctx: RequestContext, settings: { title: string; services: string[] }): void {
  const nonce = randomBytes(16).toString('base64');
  const page = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>APIs</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="?file=swagger-ui.css">
<style>${STYLE}</style>
<header>
<h1 id="title"></h1>
<label>Service<select id="service"></select></label>
<label hidden>Group<select id="group"></select></label>
</header>
<main><p id="notice" role="status"></p><div id="viewer"></div></main>
<script id="settings" type="application/json">${JSON.stringify(settings).replaceAll('<', '\\u003c')}</script>
<script nonce="${nonce}" src="?file=swagger-ui-bundle.js"></script>
<script nonce="${nonce}" type="module">${SCRIPT}</script>
</html>`;
  // Scripts need the nonce: routed services share this origin, so 'self' would trust theirs.
  const policy = `default-src 'none'; script-src 'nonce-${nonce}'; style-src 'self' 'unsafe-inline'; img-src data: blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`;
  ctx.reply(200, page, {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': policy,
    'cache-control': 'no-store',
  });
}

const contents = new Map<string, Buffer>();

export async function sendViewerFile(ctx: RequestContext, name: string): Promise<void> {
  const type = FILES.get(name);
  if (!type) throw new HttpError(404, 'There is no such file');
  if (!contents.has(name)) contents.set(name, await readViewerFile(name));
  ctx.reply(200, contents.get(name), { 'content-type': type, 'cache-control': 'private, max-age=3600' });
}

async function readViewerFile(name: string): Promise<Buffer> {
  const read = (path: string) => readFile(new URL(path, import.meta.url));
  if (import.meta.url.endsWith('.ts')) return read(`../../../node_modules/swagger-ui-dist/${name}`);
  return promisify(gunzip)(await read(`viewer/${name}.gz`));
}
