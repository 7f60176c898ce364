import type { FailureKind, UpstreamFailure } from '../../upstream/failure.ts';

/** What a fallback that was written for Spring Cloud Gateway tells failures apart by. */
const JAVA_CLASSES: Partial<Record<FailureKind, string>> = {
  refused: 'java.net.ConnectException',
  'connect-timeout': 'io.netty.channel.ConnectTimeoutException',
  timeout: 'java.util.concurrent.TimeoutException',
  status:
    'org.springframework.cloud.gateway.filter.factory.SpringCloudCircuitBreakerFilterFactory$CircuitBreakerStatusCodeException',
  'no-instance': 'org.springframework.cloud.gateway.support.NotFoundException',
  'breaker-open': 'io.github.resilience4j.circuitbreaker.CallNotPermittedException',
  overloaded: 'io.github.resilience4j.bulkhead.BulkheadFullException',
};

export function failureText({ kind, message }: UpstreamFailure, form: 'message' | 'javaClass'): string {
  return form === 'message' ? message : (JAVA_CLASSES[kind] ?? 'java.io.IOException');
}
