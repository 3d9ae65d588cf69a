import { createHash } from 'node:crypto';
import type { TaskName } from '../../core/machine/task.ts';

/** @param restarts How often an edit has replaced the task, which then does new work. */
export function idempotencyKey(
  uid: string,
  { step, node, send }: TaskName,
  action: string | undefined,
  restarts?: number,
): string {
  return uuidOf([uid, step, node, send, action, ...(restarts ? [restarts] : [])]);
}

/** A version 8 UUID, which is the form that the most services accept as a key. */
export function uuidOf(parts: unknown[]): string {
  const hex = createHash('sha256').update(JSON.stringify(parts)).digest('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}
