import { type Context, type Span, type SpanOptions, SpanStatusCode, trace } from '@opentelemetry/api';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { redactText } from '../../base/errors/redact.ts';
import { deepWellFormed, startOf, wellFormed } from '../../base/text.ts';

const TEXT_ROOM = 4000;

/** The tracer is looked up each time, so a provider may be registered at any moment. */
export function startSpan(name: string, options: SpanOptions, parent: Context): Span {
  return trace
    .getTracer('perdure')
    .startSpan(name, { ...options, attributes: deepWellFormed(options.attributes) }, parent);
}

/** Marks a span as failed, with secrets hidden. */
export function recordFailure(span: Span, error: unknown): void {
  if (!span.isRecording()) return;
  const code = error instanceof PerdureError ? wellFormed(error.code) : 'unknown';
  const message = hide(messageOf(error));
  const origin = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  span.recordException({ name: code, message, stack: origin instanceof Error ? hide(origin.stack ?? '') : undefined });
  span.setAttribute('error.type', code).setStatus({ code: SpanStatusCode.ERROR, message });
}

/** The ids that tie a log line to the active span. */
export function traceFields(): { traceId?: string; spanId?: string } {
  const span = trace.getActiveSpan()?.spanContext();
  return span && trace.isSpanContextValid(span) ? { traceId: span.traceId, spanId: span.spanId } : {};
}

/** Cuts after hiding, so that half a secret cannot slip past its pattern. */
function hide(text: string): string {
  return startOf(redactText(startOf(text, 2 * TEXT_ROOM)), TEXT_ROOM);
}
