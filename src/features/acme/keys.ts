import { domainToASCII } from 'node:url';
import { z } from 'zod';
import type { Folder } from '../../config/folder.ts';
import { filePath, filledList, matching, trimmed } from '../../config/sections/values.ts';

const LETS_ENCRYPT = 'https://acme-v02.api.letsencrypt.org/directory';
const NAME = /^(?=.{1,253}$)((?!-)[a-z\d-]{1,63}(?<!-)\.)*[a-z]([a-z\d-]{0,61}[a-z\d])?$/;

const domain = trimmed('a name such as shop.example.com, with no wildcard, port or scheme', (text) => {
  // `domainToASCII` would drop a path, and decode escapes.
  const name = /[/\\?#%]/.test(text) ? '' : domainToASCII(text).replace(/\.$/, '');
  return NAME.test(name) ? name : undefined;
});

const httpsUrl = trimmed('an https URL', (text) =>
  URL.canParse(text) && new URL(text).protocol === 'https:' ? text : undefined,
);

export function settings(folder: Folder) {
  return z.object({
    domains: filledList(domain).describe(
      'The names to get certificates for, one for each. No wildcards or addresses. A reload can add or remove names.',
    ),
    email: matching('an email address', /^[^\s@,]+@[^\s@,]+$/)
      .optional()
      .describe('Where the authority can reach you.'),
    directory: httpsUrl
      .prefault(LETS_ENCRYPT)
      .describe(
        "The authority's directory URL. Default Let's Encrypt. If the authority is down, the gateway tries again after 1 s to 10 minutes; if it refuses a name, after 1 minute to 6 hours, or its Retry-After of up to seven days.",
      ),
    ca: filePath(folder).optional().describe("A PEM file to trust for a private authority's own HTTPS."),
  });
}

export type AcmeSettings = z.output<ReturnType<typeof settings>>;
