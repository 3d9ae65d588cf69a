import type { Priority } from '@temporalio/common';
import { bytesOf } from '../../base/values/size.ts';
import { isWireObject, type Wire } from '../../base/values/wire.ts';

const MAX_KEY_BYTES = 64;

export function tenantOf(context: Wire | undefined): string | undefined {
  return isWireObject(context) && typeof context.tenantId === 'string' && context.tenantId
    ? context.tenantId
    : undefined;
}

/** Temporal serves a lower priority key first, and within one takes the tenants' tasks in turn. */
export function priorityFor(priority: number | undefined, context: Wire | undefined): Priority | undefined {
  const tenant = tenantOf(context);
  if (priority === undefined && tenant === undefined) return undefined;
  return {
    priorityKey: priority,
    fairnessKey: tenant && (bytesOf(tenant) <= MAX_KEY_BYTES ? tenant : shorten(tenant)),
  };
}

/** Two long ids that collide only share a turn. */
function shorten(tenant: string): string {
  return String([...tenant].reduce((hash, char) => (hash * 31 + (char.codePointAt(0) ?? 0)) % 2 ** 45, 7));
}
