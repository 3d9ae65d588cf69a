/**
 * A value as history holds it. Plain JSON stands for itself; anything else is an object whose `$perdure` key names
 * what it is. The workflow handles only this form.
 */
export type Wire = null | boolean | number | string | Wire[] | WireObject;
export type WireObject = { [key: string]: Wire };

export const TAG = '$perdure';

/** Stands for a value in the blob store. */
export type BlobRef = {
  [TAG]: 'blob';
  sha256: string;
  bytes: number;
  /** For a blob that holds changes to an earlier one: the bytes of the first in the chain, and of those since. */
  chain?: [first: number, since: number];
};

/** Stands for one item of a list in the blob store. */
export type ItemRef = { [TAG]: 'item'; of: BlobRef; index: number };

export function isWireObject(value: unknown): value is WireObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function tagOf(value: unknown): Wire | undefined {
  return isWireObject(value) ? value[TAG] : undefined;
}

export function isBlobRef(value: unknown): value is BlobRef {
  return tagOf(value) === 'blob';
}

/** A user's own `$perdure` key gains a `$`, so that data can never pass for a tag. */
export function escapeKey(key: string): string {
  return key[0] === '$' && /^\$+perdure$/.test(key) ? `$${key}` : key;
}

export function unescapeKey(key: string): string {
  return key[0] === '$' && /^\$\$+perdure$/.test(key) ? key.slice(1) : key;
}

/** Assigns a key, `__proto__` included, as data. */
export function setKey<T>(target: Record<string, T>, key: string, value: T): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

export function mapRecord<A, B>(record: Record<string, A>, map: (value: A, key: string) => B): Record<string, B> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}

export function wireEquals(a: Wire | undefined, b: Wire | undefined): boolean {
  if (a === b) return true;
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((v, i) => wireEquals(v, b[i]));
  if (!isWireObject(a) || !isWireObject(b)) return false;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((k) => Object.hasOwn(b, k) && wireEquals(a[k], b[k]));
}

const INDIRECT: readonly (Wire | undefined)[] = ['blob', 'item', 'patched'];

/** Whether any of a value is in the blob store, or is a change that has yet to be applied to what is. */
export function hasReferences(value: Wire): boolean {
  if (Array.isArray(value)) return value.some(hasReferences);
  return isWireObject(value) && (INDIRECT.includes(value[TAG]) || Object.values(value).some(hasReferences));
}
