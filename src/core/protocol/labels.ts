import { defineSearchAttributeKey, type SearchAttributePair } from '@temporalio/common';
import type { LiveStatus } from '../machine/waits.ts';

/** A run's memo, which marks it as one and lets a listing filter where no search attribute is registered. */
export type RunMemo = { perdure: LiveStatus; perdureTenant?: string; perdureStartedAt?: number };

export const STATUS_MEMO: keyof RunMemo = 'perdure';

/** A thread's memo. A client that cannot read it has the wrong key, and sends nothing. */
export const THREAD_MEMO = { perdureThread: true };

/** An unregistered search attribute hangs a run, so these are set only where both are known to be registered. */
export const STATUS_ATTRIBUTE = defineSearchAttributeKey('PerdureStatus', 'KEYWORD');
export const TENANT_ATTRIBUTE = defineSearchAttributeKey('PerdureTenant', 'KEYWORD');

export function runMemo(tenant: string | undefined, status: LiveStatus = 'running'): RunMemo {
  return tenant === undefined ? { perdure: status } : { perdure: status, perdureTenant: tenant };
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
