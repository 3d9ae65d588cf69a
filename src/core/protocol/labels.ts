import { defineSearchAttributeKey, type Priority, type SearchAttributePair } from '@temporalio/common';
import { wellFormed } from '../../base/text.ts';
import { bytesOf } from '../../base/values/size.ts';
import { isWireObject, type Wire } from '../../base/values/wire.ts';
import type { LiveStatus } from '../views/run-status.ts';

/** A run's memo, which marks it as one and lets a listing filter where no search attribute is registered. */
export type RunMemo = {
  perdure: LiveStatus;
  perdureTenant?: string;
  /** Given only as the run is started, and not by 0.1.0. */
  perdureUser?: string;
  perdureStartedAt?: number;
  /** Set, on a mailbox too, while its inbox is half full. Only then does a sender ask whether there is room. */
  perdureFilling?: boolean;
  /** Set on a run that is cancelled, though to the server it has failed: nobody asked the server to cancel it. */
  perdureCancelled?: true;
};

export const STATUS_MEMO: keyof RunMemo = 'perdure';

/** A thread's memo. A client that cannot read it has the wrong key, and sends nothing. */
export const THREAD_MEMO = { perdureThread: true };

/** An unregistered search attribute hangs a run, so these are set only where both are known to be registered. */
export const STATUS_ATTRIBUTE = defineSearchAttributeKey('PerdureStatus', 'KEYWORD');
export const TENANT_ATTRIBUTE = defineSearchAttributeKey('PerdureTenant', 'KEYWORD');

export function runMemo(tenant: string | undefined, status: LiveStatus = 'running'): RunMemo {
  return tenant === undefined ? { perdure: status } : { perdure: status, perdureTenant: tenant };
}

/** The memo that a run with this context is started with. */
export function startMemo(context: Wire | undefined): RunMemo {
  const user = userOf(context);
  return { ...runMemo(tenantOf(context)), ...(user !== undefined && { perdureUser: user }) };
}

export function userOf(context: Wire | undefined): string | undefined {
  return isWireObject(context) && typeof context.userId === 'string' ? context.userId : undefined;
}

export function tenantAttributes(tenant: string | undefined, registered: boolean): SearchAttributePair[] {
  return registered && isSearchable(tenant) ? [{ key: TENANT_ATTRIBUTE, value: tenant }] : [];
}

/**
 * Whether every server's index can hold and match some text. None matches a quote or a backslash, however that is
 * escaped. One in PostgreSQL cannot record a run that has a keyword with a NUL, or of over 255 characters.
 */
export function isSearchable(text: string | undefined): text is string {
  return text !== undefined && text.length <= 255 && !/["\\\p{Cc}\p{Cs}]/u.test(text);
}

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
    fairnessKey: tenant && (bytesOf(tenant) <= MAX_KEY_BYTES ? wellFormed(tenant) : shorten(tenant)),
  };
}

/** Two long ids that collide only share a turn. */
function shorten(tenant: string): string {
  return String([...tenant].reduce((hash, char) => (hash * 31 + (char.codePointAt(0) ?? 0)) % 2 ** 45, 7));
}
