import { createTraceState, isSpanContextValid, type SpanContext } from '@opentelemetry/api';
import type { WireObject } from '../../base/values/wire.ts';
import { TRACE } from '../../core/protocol/names.ts';

const FORM = /^00-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(?: (.+))?$/;

/**
 * A span as run data: its W3C `traceparent`, then any `tracestate`. The global propagator is not asked, since it would
 * put baggage in history, and workers might not agree on it. With no tracer provider there is no span to carry.
 */
export function toCarrier(span: SpanContext): WireObject | undefined {
  if (!isSpanContextValid(span)) return undefined;
  const parent = `00-${span.traceId}-${span.spanId}-${span.traceFlags.toString(16).padStart(2, '0')}`;
  return { [TRACE]: `${parent} ${span.traceState?.serialize() ?? ''}`.trimEnd() };
}

/** The span that a run's work hangs under. Any Temporal client may have written it, so what is malformed is none. */
export function fromCarrier(data: WireObject | undefined): SpanContext | undefined {
  const text = data?.[TRACE];
  const [, traceId = '', spanId = '', flags = '', state] = (typeof text === 'string' && FORM.exec(text)) || [];
  const span = { traceId, spanId, traceFlags: Number.parseInt(flags, 16), isRemote: true };
  if (!isSpanContextValid(span)) return undefined;
  return state ? { ...span, traceState: createTraceState(state) } : span;
}
