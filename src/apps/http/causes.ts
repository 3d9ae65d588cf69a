import { causesOf } from '../../base/errors/error-data.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Scope } from './scope.ts';

/** The keys that lead to an error in a report or an event. All others may hold a graph's own values. */
const WAYS_TO_ERRORS = ['error', 'outcome', 'nodes', 'compensations', 'notices'];

/** A report or an event whose errors list their causes, for an admin. A cause can name hosts behind the server. */
export function withCauses<T>({ admin }: Scope, record: T): T {
  return admin ? (addCauses(record) as T) : record;
}

function addCauses(value: unknown): unknown {
  if (value instanceof PerdureError) {
    const causes = causesOf(value);
    return causes.length > 0 ? { ...value, message: value.message, causes } : value;
  }
  if (Array.isArray(value)) return value.map(addCauses);
  if (typeof value !== 'object' || value === null) return value;
  const inner = Object.entries(value).filter(([key]) => WAYS_TO_ERRORS.includes(key));
  return { ...value, ...Object.fromEntries(inner.map(([key, field]) => [key, addCauses(field)])) };
}
