import {
  defaultTextMapGetter,
  defaultTextMapSetter,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { resourceFromAttributes } from '@opentelemetry/resources';
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
} from '@opentelemetry/sdk-trace-base';
import type { TracingConfig } from '../../config/sections/observability.ts';
import { VERSION } from '../../runtime/version.ts';
import { loggedPath, type RequestContext } from '../exchange.ts';

export interface Tracing {
  /** Starts the request's span, and makes it the origin's parent. Returns the function that ends it. */
  begin(ctx: RequestContext): () => void;
  /** Sends what is left. */
  close(): Promise<void>;
}

/** Exports a span for each request over OTLP. This file and its libraries load only when that is configured. */
export function startTracing({ endpoint, headers, sampleRate }: TracingConfig, serviceName: string): Tracing {
  const propagator = new W3CTraceContextPropagator();
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ 'service.name': serviceName, 'service.version': VERSION }),
    sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(sampleRate) }),
    spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter({ url: endpoint, headers }))],
  });
  const tracer = provider.getTracer('gatewright', VERSION);

  return {
    begin(ctx) {
      const { headerMap } = ctx.upstream;
      const parent = propagator.extract(ROOT_CONTEXT, headerMap, defaultTextMapGetter);
      const span = tracer.startSpan(ctx.method, { kind: SpanKind.SERVER }, parent);
      propagator.inject(trace.setSpan(parent, span), headerMap, defaultTextMapSetter);
      return () => {
        if (ctx.route) span.updateName(`${ctx.method} ${ctx.route.pattern.text}`);
        if (ctx.status >= 500) span.setStatus({ code: SpanStatusCode.ERROR });
        span.setAttributes(attributesOf(ctx)).end();
      };
    },
    // A collector that is down loses the spans, and is no reason for the stop to fail.
    close: () => provider.shutdown().catch(() => {}),
  };
}

function attributesOf(ctx: RequestContext) {
  const { exchange, route } = ctx;
  return {
    'http.request.method': ctx.method,
    'http.response.status_code': ctx.status,
    'http.route': route?.pattern.text,
    'url.path': loggedPath(ctx),
    'url.scheme': ctx.protocol,
    'client.address': exchange.client,
    'error.type': ctx.error?.kind,
    'gatewright.route': route?.id,
    'gatewright.service': ctx.upstream.serviceId,
    'gatewright.instance': exchange.instance?.origin,
    'gatewright.attempts': exchange.attempts,
    'gatewright.request_id': exchange.requestId,
  };
}
