import { openConsole } from '../../support/browser.js';
import { startCluster } from '../../support/cluster.js';
import { follow, press } from '../support.js';

/** A gateway with real nginx nodes in the group `web`, and its console at `path`. `files(cluster)` are deployed. */
export async function openCluster(t, path, { files, role, ...options } = {}) {
  const cluster = await startCluster(t, options);
  if (files) await cluster.deploy(files(cluster), { message: 'The first site' });
  return { cluster, page: await openConsole(t, cluster.manager.gateway, path, { role }) };
}

export function openTab(page, name) {
  return follow(page.getByRole('navigation', { name: /^(Group|nginx)$/ }), name);
}

export function editorOf(page, file) {
  return page.getByRole('textbox', { name: `Text of ${file}` });
}

/** Types at the end of a line of a file in the editor. */
export async function typeOnLine(page, file, line, text) {
  await editorOf(page, file).press('ControlOrMeta+Home');
  for (let at = 1; at < line; at++) await page.keyboard.press('ArrowDown');
  await page.keyboard.press('End');
  await page.keyboard.insertText(text);
}

export async function save(page, file) {
  await press(page, `Save ${file}`);
  await page.getByText('Not saved').waitFor({ state: 'detached' });
}

/** Fills a form's fields by their labels. */
export async function fill(scope, values) {
  for (const [label, value] of Object.entries(values))
    await scope.getByLabel(label, { exact: true }).fill(String(value));
}

export async function saveForm(page) {
  await press(page, 'Save to the draft');
  await page.getByRole('button', { name: 'Cancel' }).waitFor({ state: 'detached' });
}

/** Deploys from the Changes tab. */
export async function deploy(page, message = '') {
  await openTab(page, 'Changes');
  await page.getByLabel('Message', { exact: true }).fill(message);
  await press(page, 'Deploy');
}

export async function draftText(cluster, file) {
  return (await cluster.api('GET', `/groups/web/draft/files/${file}`)).text;
}
