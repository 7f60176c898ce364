import { readFile } from 'node:fs/promises';
import { chromium } from 'playwright-core';
import { ensureConsoleBuilt } from '../../scripts/compile.js';
import { pathOf } from './programs.js';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
const AXE = new URL(import.meta.resolve('axe-core/axe.min.js'));
/** axe's rules for each theme. The themes differ only in their colours. */
const RULES = { dark: { runOnly: ['color-contrast', 'link-in-text-block'] }, light: {} };
const DESKTOP = { width: 1360, height: 860 };
const PHONE = { width: 390, height: 800 };

let launched;
let isBuilt = false;

/** One Chromium for a test file. Give `closeBrowser` to `test.after.always`. */
function browser() {
  return (launched ??= chromium.launch({ executablePath: pathOf('chromium'), args: FLAGS }));
}

export async function closeBrowser() {
  await (await launched)?.close();
}

/** A page at any URL. Nothing is intercepted, as Playwright would then answer preflights itself. */
export async function openSite(t, url) {
  const context = await (await browser()).newContext({ ignoreHTTPSErrors: true });
  t.teardown(() => context.close());
  const page = await context.newPage();
  await page.goto(url, { timeout: 60_000 });
  return page;
}

/**
 * A Playwright page with cookies of its own, at `path` in a gateway's console, and not signed in.
 * `page.visit(path)` loads another path. `page.problems` collects script errors, breaches of the content
 * security policy and requests to other origins, which are stopped; any of them fails the test at its end.
 */
export async function openPage(t, gateway, path = '/') {
  if (!isBuilt) ensureConsoleBuilt();
  isBuilt = true;
  const context = await (await browser()).newContext({ viewport: DESKTOP, reducedMotion: 'reduce' });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const problems = [];
  t.teardown(async () => {
    await context.close();
    if (problems.length > 0) throw new Error(`The browser reported:\n${problems.join('\n')}`);
  });

  page.on('pageerror', (error) => problems.push(error.stack));
  page.on('console', (message) => {
    // Chromium logs every refusal by an API, and those are the tests' to judge.
    const isRefusal =
      message.text().startsWith('Failed to load resource') &&
      !message.location().url.includes('/console/assets/');
    if (message.type() === 'error' && !isRefusal) problems.push(message.text());
  });
  await context.route(
    (url) => url.origin !== new URL(gateway.url).origin,
    (route) => {
      problems.push(`A request to ${route.request().url()}`);
      return route.abort();
    },
  );
  const visit = (to) => page.goto(`${gateway.url}/console${to}`);
  await visit(path);
  return Object.assign(page, { visit, problems });
}

/** As `openPage`, and signed in through the form, to a new account that is named after its role. */
export async function openConsole(t, gateway, path = '/', { role = 'admin' } = {}) {
  const password = await gateway.accounts.reset(role, role);
  const page = await openPage(t, gateway, path);
  await signIn(page, role, password);
  await page.getByRole('navigation', { name: 'Sections' }).waitFor();
  return page;
}

export async function signIn(page, name, password) {
  await page.getByLabel('Name').fill(name);
  await page.getByLabel('Password').fill(password);
  await page.getByRole('button', { name: 'Sign in' }).click();
}

/** Agrees to the question that is open, by its button's text. */
export function agree(page, action) {
  return page.getByRole('dialog').getByRole('button', { name: action, exact: true }).click();
}

/**
 * What is wrong with the page as it stands: axe's findings in both themes, and sideways scrolling on a phone.
 * With SCREENSHOTS set to a folder, it also saves each of those three views there, under `name`.
 */
export async function audit(page, name) {
  if (await page.evaluate('!window.axe')) await page.evaluate(await readFile(AXE, 'utf8'));
  const findings = [];
  for (const [colorScheme, rules] of Object.entries(RULES)) {
    await page.emulateMedia({ colorScheme });
    const options = JSON.stringify({ ...rules, reporter: 'no-passes' });
    const { violations } = await page.evaluate(`axe.run(${options})`);
    for (const { id, nodes } of violations)
      findings.push(...nodes.map(({ html }) => `${name}, ${colorScheme}: ${id}: ${html}`));
    await screenshot(page, `${name}-${colorScheme}`);
  }
  await page.setViewportSize(PHONE);
  await page.evaluate('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))');
  if (await page.evaluate('document.documentElement.scrollWidth > innerWidth'))
    findings.push(`${name}: wider than a phone`);
  await screenshot(page, `${name}-phone`);
  await page.setViewportSize(DESKTOP);
  return findings;
}

async function screenshot(page, name) {
  const folder = process.env.SCREENSHOTS;
  if (folder) await page.screenshot({ path: `${folder}/${name}.png`, fullPage: true });
}
