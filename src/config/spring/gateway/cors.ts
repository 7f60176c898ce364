import type { Compilation, Keys } from './draft.ts';
import type { KeyNode } from './node.ts';

/** Spring's CorsConfiguration, with its defaults. Gives nothing for one that allows no origin. */
export function corsOf(node: KeyNode, file: Compilation): Keys | undefined {
  const written = [...(node.list('allowedOrigins') ?? []), ...(node.list('allowedOriginPatterns') ?? [])];
  const origins = written.flatMap((text) => {
    if (/^(\*+|(https?|\*):\/\/\*)$/.test(text)) return '*';
    const origin = text.replace(/:\[\*\]$/, ':*');
    if (origin.startsWith('*.')) return [`https://${origin}`, `http://${origin}`];
    // A number stands for a placeholder in `convert`.
    if (/^[\w+.-]+:\/\/(\*\.)?[^*/]+(:\*)?\/?$|\d{14}|\$\{/.test(origin) && !/:\[\d/.test(origin))
      return origin;
    file.warn(
      node.origin,
      'an origin is left out; write it as https://app.example.com, https://*.example.com or http://localhost:*',
    );
    return [];
  });
  let credentials = node.flag('allowCredentials');
  if (credentials && origins.includes('*')) {
    const message =
      "with the origin *, any site could use a visitor's cookies, so none may; list the origins";
    file.warn(node.at('allowCredentials')?.origin ?? node.origin, message, true);
    credentials = false;
  }
  const maxAge = node.text('maxAge');
  const keys = {
    origins,
    methods: node.list('allowedMethods') ?? ['GET', 'HEAD'],
    headers: node.list('allowedHeaders') ?? [],
    exposeHeaders: node.list('exposedHeaders'),
    credentials,
    refuseOthers: true,
    maxAge: maxAge && `${Math.min(Math.max(Number(maxAge), 1), 86_400)}s`,
  };
  return origins.length > 0 ? keys : undefined;
}

/** Sets the policy of `/**`, and returns what gives a route the policy of a narrower pattern. */
export function globalCors(file: Compilation): (path: string) => Keys | undefined {
  // Preflights are answered for every path in any case.
  file.own.flag('globalcors.addToSimpleUrlHandlerMapping');
  const narrower: [pattern: string, policy: Keys][] = [];
  for (const node of file.own.at('globalcors.corsConfigurations')?.children() ?? []) {
    const policy = corsOf(node, file);
    if (!policy) continue;
    // The first pattern that matches decides.
    if (/^\/?\*\*$/.test(node.name)) {
      file.emit({ cors: policy }, node.origin);
      break;
    }
    narrower.push([node.name, policy]);
    file.warn(
      node.origin,
      'holds for the routes whose whole path lies within this pattern, and for no others',
    );
  }
  const covers = (pattern: string, path: string) =>
    pattern === path || (pattern.endsWith('/**') && `${path}/`.startsWith(pattern.slice(0, -2)));
  return (path) => narrower.find(([pattern]) => covers(pattern, path))?.[1];
}
