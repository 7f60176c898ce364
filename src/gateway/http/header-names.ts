const NOT_PLAIN = /[^a-z\d:-]/;
const FROM_A_PROXY = /^(?:x-forwarded-|forwarded$|x-real-ip$)/;

/** The usual names, by their usual spellings. */
const USUAL = new Map(
  [
    ...['Accept', 'Accept-Encoding', 'Accept-Language', 'Accept-Ranges', 'Authorization', 'Cache-Control'],
    ...['Connection', 'Content-Encoding', 'Content-Length', 'Content-Type', 'Cookie', 'Date', 'ETag'],
    ...['Expires', 'Host', 'Keep-Alive', 'Last-Modified', 'Location', 'Origin', 'Pragma', 'Referer'],
    ...['Sec-Fetch-Dest', 'Sec-Fetch-Mode', 'Sec-Fetch-Site', 'Server', 'Set-Cookie', 'Transfer-Encoding'],
    ...['User-Agent', 'Vary', 'X-Forwarded-For', 'X-Forwarded-Host', 'X-Forwarded-Proto', 'X-Request-Id'],
  ].flatMap((name) => {
    // As the key of an object, it becomes the one copy that V8 keeps of this text.
    const [lower] = Object.keys({ [name.toLowerCase()]: true }) as [string];
    return [[name, lower] as const, [lower, lower] as const];
  }),
);

/** A name in lower case. A usual one comes as a constant, which makes every later comparison cheap. */
export function lowerName(name: string): string {
  return USUAL.get(name) ?? name.toLowerCase();
}

/** The name as CGI and its heirs read it: to them `x_user` and `x.user` are `x-user`. Takes lower case. */
export function plainName(name: string): string {
  return NOT_PLAIN.test(name) ? name.replace(/[^a-z\d-]/g, '-') : name;
}

/** Whether a proxy uses this header to tell of the client and the public URL. */
export function isProxyHeader(name: string): boolean {
  return FROM_A_PROXY.test(name);
}

/** Each line that an origin may read under this name. Node's `headers` joins such lines, or keeps only the first. */
export function linesOf(rawHeaders: readonly string[], name: string): string[] {
  const wanted = plainName(name);
  const lines: string[] = [];
  for (let i = 0; i < rawHeaders.length; i += 2) {
    const each = rawHeaders[i] as string;
    if (each.length === name.length && plainName(each.toLowerCase()) === wanted)
      lines.push(rawHeaders[i + 1] ?? '');
  }
  return lines;
}
