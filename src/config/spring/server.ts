import { pathOfResource } from '../folder.ts';
import {
  honoured,
  noMeaning,
  type Rule,
  type RuleContext,
  type Translation,
  unsupported,
  unused,
} from './rule.ts';

function tlsIsOff({ properties }: RuleContext): boolean {
  return properties.flag('server.ssl.enabled') === false;
}

function hasAny({ properties }: RuleContext, ...keys: string[]): boolean {
  return keys.some((key) => properties.text(`server.${key}`) !== undefined);
}

function servesTls(context: RuleContext): boolean {
  if (hasAny(context, 'tls.cert', 'tls.keyStore')) return true;
  return !tlsIsOff(context) && hasAny(context, 'ssl.certificate', 'ssl.keyStore');
}

const unlessOff = (context: RuleContext) => tlsIsOff(context) && unused('server.ssl.enabled is false');

/** A classpath's files sit beside application.yml in a project's sources. */
export const toFilePath = ({ text }: RuleContext) => pathOfResource(text);

const pemFile: Translation = { unless: unlessOff, convert: toFilePath };

const withKeyStore: Translation = {
  unless(context) {
    if (hasAny(context, 'tls.cert', 'ssl.certificate')) return unused('the PEM files are used');
    return unlessOff(context) || (!servesTls(context) && unused('there is no key store'));
  },
};

const withCertificate: Translation = {
  unless: (context) => !servesTls(context) && unused('there is no certificate'),
};

/** Plain HTTP must never take the place of the TLS that a file asks for. */
function needsCertificate(problem: string): Translation {
  const note = `${problem}; set server.ssl.key-store, or server.tls.cert and server.tls.key, or for plain HTTP set server.ssl.enabled to false`;
  return {
    unless: (context) =>
      !tlsIsOff(context) && !servesTls(context) && { verdict: 'unsupported', note, isFatal: true },
  };
}

const bundle: Translation = {
  unless: (context) =>
    needsCertificate('SSL bundles are not read').unless?.(context) || unused('SSL bundles are not read'),
};

/** For what cannot be done, and matters only while TLS is on. */
function notForTls(note: string, isAsked: (text: string) => boolean = () => true): Translation {
  return {
    unless: (context) =>
      unlessOff(context) ||
      (isAsked(context.text.trim()) ? { verdict: 'unsupported', note } : unused('that is the default')),
  };
}

/** A trust store is not read, so the key waits for `clientCa`. */
const clientCertificates: Translation = {
  applies: (context) => !hasAny(context, 'tls.clientCa') || /^none$/i.test(context.text.trim()),
  ...notForTls(
    "clients are not asked for a certificate, so any client can connect; put the trust store's certificates in the PEM file server.tls.clientCa",
    (text) => !/^none$/i.test(text),
  ),
};

function outrankedBy(...others: string[]): Translation['unless'] {
  return ({ properties }) => {
    const winner = ['routing.contextPath', ...others].find((key) => properties.text(key) !== undefined);
    return winner !== undefined && unused(`${winner} wins`);
  };
}

export const serverRules: Rule[] = [
  honoured('server.maxHttpHeaderSize', 'server.maxHeaderSize'),
  honoured('server.maxHttpRequestHeaderSize', 'server.maxHeaderSize'),
  honoured('server.ssl.enabled', undefined, needsCertificate('asks for TLS, but there is no certificate')),
  honoured('server.ssl.bundle', undefined, bundle),
  honoured('server.ssl.certificate', 'server.tls.cert', pemFile),
  honoured('server.ssl.certificatePrivateKey', 'server.tls.key', pemFile),
  honoured('server.ssl.keyStore', 'server.tls.keyStore', { ...withKeyStore, convert: toFilePath }),
  honoured('server.ssl.keyStorePassword', 'server.tls.keyStorePassword', withKeyStore),
  honoured('server.ssl.keyAlias', 'server.tls.keyAlias', withKeyStore),
  honoured('server.ssl.keyPassword', 'server.tls.passphrase', withCertificate),
  honoured('server.http2.enabled', 'server.tls.http2', withCertificate),
  ...noMeaning(
    "a key store's type is read from the file",
    'server.ssl.keyStoreType',
    'server.ssl.keyStoreProvider',
  ),
  honoured('server.ssl.clientAuth', undefined, clientCertificates),
  honoured('server.ssl.clientAuth', 'server.tls.clientAuth', withCertificate),
  honoured(
    'server.ssl.**',
    undefined,
    notForTls(
      "TLS 1.2 and 1.3 are offered with Node.js's ciphers, and clients' certificates are checked against server.tls.clientCa alone",
    ),
  ),
  honoured('server.servlet.contextPath', 'routing.contextPath', { unless: outrankedBy() }),
  honoured('server.contextPath', 'routing.contextPath', {
    unless: outrankedBy('server.servlet.contextPath'),
  }),
  ...unsupported(
    'there is no dispatcher servlet; add its path to the context path',
    ...['server.servlet.path', 'server.servletPath', 'spring.mvc.servlet.path'],
  ),
  ...unsupported('set server.headersTimeout and server.keepAliveTimeout instead', 'server.connectionTimeout'),
  ...noMeaning('a stop always waits for requests in flight', 'server.shutdown'),
  ...noMeaning(
    'there is no servlet container',
    ...['servlet', 'session', 'tomcat', 'undertow', 'jetty', 'netty', 'error'].map(
      (name) => `server.${name}.**`,
    ),
  ),
  ...noMeaning(
    'server.trustedProxies says whose X-Forwarded-For is believed',
    'server.useForwardHeaders',
    'server.forwardHeadersStrategy',
  ),
];
