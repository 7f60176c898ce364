// Spring Cloud Gateway's defaults, and its keys that are about all routes.
import { millisOf } from './definition.ts';
import type { Compilation, Keys } from './draft.ts';
import type { KeyNode } from './node.ts';
import { NO_TIMEOUT } from './route.ts';

const FORWARDED = ['for', 'host', 'port', 'proto', 'prefix'];
/** The gateway deals with these itself. */
const HOP_BY_HOP = /^(connection|keep-alive|transfer-encoding|te|trailer|upgrade|content-length)$/i;

/** Keys that tune what this gateway does not have, or does by itself. */
export const IDLE_KEYS = [
  ...[
    'enabled',
    'metrics',
    'observability',
    'httpserver',
    'streamingMediaTypes',
    'failOnRouteDefinitionError',
  ],
  ...['pool', 'wiretap', 'websocket', 'compression', 'maxHeaderSize', 'maxInitialLineLength'].map(
    (key) => `httpclient.${key}`,
  ),
];

/** The response timeout of the routes that have none of their own. */
export function responseTimeout({ own }: Compilation): number | string {
  const text = own.text('httpclient.responseTimeout') ?? own.text('httpClient.readTimeout') ?? '-1';
  const millis = millisOf(text);
  return millis !== undefined && millis <= 0 ? NO_TIMEOUT : (millis ?? text);
}

export function emitDefaults(file: Compilation, hasLocator: boolean): void {
  const { own, root, emit } = file;
  const from = (key: string) => own.at(key)?.origin ?? own.origin;
  // Since 4.3, only a trusted proxy's requests get these headers.
  const peers = own.text('trustedProxies');
  const isSilent = /^web(flux|mvc)$/i.test(own.name) && !peers;
  const isOff = xForwarded(file, 'enabled') === false;
  const replace = FORWARDED.filter((part) => xForwarded(file, `${part}Append`) === false);
  const forwarded =
    own.flag(file.isMvc ? 'forwardedRequestHeadersFilter.enabled' : 'forwarded.enabled') ?? true;
  if (!isSilent && (peers || forwarded || replace.length > 0))
    emit(
      { routing: { proxyHeaders: { peers, forwarded, replace: replace.length > 0 ? replace : undefined } } },
      from('trustedProxies'),
    );
  const ignoredHeaders = [
    ...(isSilent ? ['forwarded', ...FORWARDED.map((part) => `x-forwarded-${part}`)] : []),
    ...(own.list('filter.removeHopByHop.headers') ?? []).filter((name) => !HOP_BY_HOP.test(name)),
  ];
  emit(
    {
      routing: {
        sensitiveHeaders: [],
        servletPath: '',
        ignoredServices: hasLocator ? undefined : ['*'],
        addProxyHeaders: isSilent || isOff ? false : undefined,
        ignoredHeaders: ignoredHeaders.length > 0 ? ignoredHeaders : undefined,
      },
      compatibility: { mergeSlashes: true },
      serviceDefaults: { breaker: { enabled: false } },
    },
    own.origin,
  );
  emit({ serviceDefaults: { timeout: responseTimeout(file) } }, from('httpclient.responseTimeout'));
  const connect = own.text('httpclient.connectTimeout') ?? '30s';
  emit(
    { serviceDefaults: { connectTimeout: millisOf(connect) ?? connect } },
    from('httpclient.connectTimeout'),
  );

  if (own.flag('httpclient.ssl.useInsecureTrustManager')) {
    emit({ serviceDefaults: { tls: { verify: false } } }, from('httpclient.ssl'));
  }
  const [ca, ...more] = own.list('httpclient.ssl.trustedX509Certificates') ?? [];
  if (ca)
    emit(
      { serviceDefaults: { tls: { ca: ca.replace(/^(classpath:\/?|file:)/, '') } } },
      from('httpclient.ssl'),
    );
  if (more.length > 0)
    file.warn(from('httpclient.ssl'), 'only the first certificate file is read; join them');

  for (const service of root.at('spring.cloud.discovery.client.simple.instances')?.children() ?? []) {
    const instances = service.children().flatMap(simpleInstance);
    if (instances.length > 0)
      emit({ services: { [service.name.toLowerCase()]: { instances } } }, service.origin);
  }
}

function simpleInstance(node: KeyNode): Keys[] {
  const [host, port] = [node.text('host'), node.text('port')];
  const url =
    node.text('uri') ?? (host && `http${node.flag('secure') ? 's' : ''}://${host}${port ? `:${port}` : ''}`);
  const metadata = node
    .at('metadata')
    ?.leaves()
    .map(([path, { text }]) => [path.join('.'), text] as const);
  return url ? [{ url, metadata: metadata && Object.fromEntries(metadata) }] : [];
}

function xForwarded({ own, isMvc }: Compilation, key: string): boolean | undefined {
  return own.flag(`${isMvc ? 'xForwardedRequestHeadersFilter' : 'xForwarded'}.${key}`);
}

/** The X-Forwarded headers that are switched off one by one. */
export function unwantedHeaders(file: Compilation): string[] {
  return FORWARDED.filter((part) => xForwarded(file, `${part}Enabled`) === false).map(
    (part) => `x-forwarded-${part}`,
  );
}
