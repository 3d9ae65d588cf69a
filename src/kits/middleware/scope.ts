import { PerdureError } from '../../base/errors/perdure-error.ts';
import { FUNCTION, type Rule, TEXT } from '../../base/option-rules.ts';
import type { NodeCall } from '../../graph/nodes/middleware.ts';
import type { Backend } from '../../platform/storage/store/backend.ts';
import { insideOf } from '../../platform/storage/store/tenant-store.ts';

/** Which tasks share a limit or a breaker. Those whose other options differ never do. */
export interface ScopeOptions {
  /** One for each node (unless set), one for each tenant, or one for each key that the function gives. */
  per?: 'node' | 'tenant' | ((call: NodeCall) => string);
  /** Shown in messages. It also keeps apart two that are otherwise alike. */
  name?: string;
}

export const SCOPE_RULES: Record<keyof ScopeOptions, Rule> = {
  per: [(value) => value === 'node' || value === 'tenant' || FUNCTION[0](value), '"node", "tenant" or a function'],
  name: TEXT,
};

export interface Scope {
  backend: Backend;
  /** The same on every worker. */
  id: string;
  /** Such as `rate limit "crm"`. It leaves out the key, which may be a secret. */
  label: string;
}

export function scopeOf(call: NodeCall, kind: string, { per = 'node', name }: ScopeOptions, settings: number[]): Scope {
  const { store, graph, node, context } = call.ctx;
  const label = name === undefined ? kind : `${kind} "${name}"`;
  const sharers =
    per === 'node'
      ? { graph, node }
      : per === 'tenant'
        ? { tenant: context.tenantId ?? null }
        : keyOf(per(call), label);
  const { backend } = insideOf(store);
  return { backend, id: backend.nameFor(kind, name, settings, sharers), label };
}

function keyOf(key: unknown, label: string): string {
  if (typeof key === 'string') return key;
  throw new PerdureError('INVALID_CONFIGURATION', `The ${label}'s "per" must give a string, and gave ${typeof key}.`);
}
