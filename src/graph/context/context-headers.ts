import { propagation, context as telemetry } from '@opentelemetry/api';
import { current } from './current-context.ts';

/**
 * Headers for an outgoing call: the trace's, `x-tenant-id`, and `x-correlation-id` (the run's id unless the context has
 * one). What a header cannot hold is percent-encoded.
 *
 * @example
 * await fetch(url, { headers: { ...contextHeaders(), accept: 'application/json' } });
 */
export function contextHeaders(): Record<string, string> {
  const headers: Record<string, string> = {};
  propagation.inject(telemetry.active(), headers);
  const { context, runId } = current.getStore() ?? {};
  const values = { 'x-tenant-id': context?.tenantId, 'x-correlation-id': context?.correlationId ?? runId };
  for (const [name, value] of Object.entries(values)) {
    if (value !== undefined)
      headers[name] = value.replace(/[^!-$&-~]+/g, (text) =>
        Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&'),
      );
  }
  return headers;
}
