import type { RequestContext } from '../../gateway/request/exchange.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { isNavigation } from './browser.ts';

const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'",
  // The callback's URL holds a code.
  'referrer-policy': 'no-referrer',
};

const escaped = (text: string) => text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);

/**
 * People reach a dead callback by the Back button or an old tab, where reloading cannot help. So a browser
 * gets a link to `path`. A redirect could loop, as when it refuses cookies.
 */
export function refuseSignIn(ctx: RequestContext, status: number, message: string, path: string): void {
  if (!isNavigation(ctx.req.headers)) throw new HttpError(status, message);
  const href = escaped(path.replace(/^[/\\]+/, '/'));
  const page = `<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width">
<title>Sign-in</title>
<p>${escaped(message)}.</p>
<p><a href="${href}">Go back to the site</a></p>
</html>
`;
  ctx.reply(status, page, HEADERS);
}
