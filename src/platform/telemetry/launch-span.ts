import { context, SpanKind, trace } from '@opentelemetry/api';
import { tenantOf } from '../../core/protocol/labels.ts';
import type { Launch } from '../../core/protocol/launch.ts';
import { fromCarrier, toCarrier } from './carrier.ts';
import { recordFailure, startSpan } from './spans.ts';

/**
 * Hands a run to the server inside the client's span, which `send` finds in the launch that it is given. A fork or a
 * resumed run links to the run that it comes from, and stays in that trace unless the caller is in one of its own.
 */
export async function traceLaunch(
  verb: 'start' | 'send' | 'fork' | 'resume',
  { graph, id, launch }: { graph: string; id: string; launch: Launch },
  send: (launch: Launch) => Promise<void>,
): Promise<void> {
  const { from, data } = launch.perdure ?? {};
  const origin = fromCarrier(from?.data ?? data);
  const active = context.active();
  const parent = origin && !trace.getSpan(active) ? trace.setSpanContext(active, origin) : active;
  const attributes = {
    'perdure.graph': graph,
    'perdure.run.id': id,
    'perdure.tenant.id': tenantOf(from?.context ?? launch.context),
  };
  const links = origin && [{ context: origin }];
  const span = startSpan(`${verb} ${graph}`, { kind: SpanKind.PRODUCER, attributes, links }, parent);
  const carrier = toCarrier(span.spanContext());
  const traced = carrier ? { ...launch, perdure: { ...launch.perdure, data: { ...data, ...carrier } } } : launch;
  try {
    await context.with(trace.setSpan(parent, span), () => send(traced));
  } catch (error) {
    recordFailure(span, error);
    throw error;
  } finally {
    span.end();
  }
}
