import { AsyncLocalStorage } from 'node:async_hooks';
import { propagation, context as telemetry } from '@opentelemetry/api';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { RunContext } from './node-context.ts';

interface Current {
  context: RunContext;
  runId: string;
}

// On the global object, because service code and the worker may each have their own copy of this package.
const shared = globalThis as { [key: symbol]: AsyncLocalStorage<Current> | undefined };
const KEY = Symbol.for('perdure.current');
shared[KEY] ??= new AsyncLocalStorage();
export const current: AsyncLocalStorage<Current> = shared[KEY];

/**
 * The context of the run whose node, router or middleware called this, however deep down. Outside one, `undefined`.
 *
 * @example
 * const locale = currentContext()?.locale ?? 'en';
 */
export function currentContext<Context = unknown>(): Readonly<RunContext & Context> | undefined {
  return current.getStore()?.context as (RunContext & Context) | undefined;
}

/**
 * The current run's tenant, for code that must never act without one.
 *
 * @throws `TENANT_REQUIRED`.
 * @example
 * const rows = await db.query('select * from orders where tenant = $1', [requireTenant()]);
 */
export function requireTenant(): string {
  const context = currentContext();
  if (context?.tenantId !== undefined) return context.tenantId;
  const why = context ? 'the run has none. Start it with { context: { tenantId } }' : 'it was called outside a run';
  throw new PerdureError('TENANT_REQUIRED', `This code needs a tenant, and ${why}.`);
}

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
