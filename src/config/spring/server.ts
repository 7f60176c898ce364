import { honoured, noMeaning, unsupported, type Rule, type RuleContext, type Translation } from './rule.ts';

function tlsIsOff({ properties }: RuleContext): boolean {
  return properties.flag('server.ssl.enabled') === false;
}

const withTls: Translation = {
  unless: (context) => tlsIsOff(context) && { verdict: 'no-meaning', note: 'server.ssl.enabled is false' },
};

const pemFile: Translation = { ...withTls, convert: ({ text }) => text.replace(/^(file|classpath):/, '') };

const withCertificate: Translation = {
  unless(context) {
    const { properties } = context;
    const isServed =
      properties.text('server.tls.cert') ?? (!tlsIsOff(context) && properties.text('server.ssl.certificate'));
    return !isServed && { verdict: 'no-meaning', note: 'there is no certificate in PEM form' };
  },
};

export const serverRules: Rule[] = [
  honoured('server.maxHttpHeaderSize', 'server.maxHeaderSize'),
  honoured('server.maxHttpRequestHeaderSize', 'server.maxHeaderSize'),
  honoured('server.ssl.enabled'),
  honoured('server.ssl.certificate', 'server.tls.cert', pemFile),
  honoured('server.ssl.certificatePrivateKey', 'server.tls.key', pemFile),
  honoured('server.ssl.keyPassword', 'server.tls.passphrase', withCertificate),
  honoured('server.http2.enabled', 'server.tls.http2', withCertificate),
  ...unsupported(
    'Java key stores are not read, so without PEM files under server.tls the gateway serves plain HTTP',
    'server.ssl.keyStore',
    'server.ssl.bundle',
  ),
  ...unsupported('TLS is set up under server.tls', 'server.ssl.**'),
  ...unsupported('put the path in zuul.prefix instead', 'server.servlet.contextPath', 'server.contextPath'),
  ...unsupported('responses are passed on as they came', 'server.compression.**'),
  ...unsupported('set server.headersTimeout and server.keepAliveTimeout instead', 'server.connectionTimeout'),
  ...noMeaning('a stop always waits for requests in flight', 'server.shutdown'),
  ...noMeaning(
    'there is no servlet container',
    ...['servlet', 'session', 'tomcat', 'undertow', 'jetty', 'netty', 'error'].map(
      (name) => `server.${name}.**`,
    ),
    'server.useForwardHeaders',
    'server.forwardHeadersStrategy',
  ),
];
