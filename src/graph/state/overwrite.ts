import { hasKind, KIND } from '../brand.ts';

export interface Overwrite<Value = unknown> {
  readonly [KIND]: 'overwrite';
  readonly overwrite: Value;
}

export interface Removal<Item = unknown> {
  readonly [KIND]: 'remove';
  readonly remove: readonly Item[];
}

/**
 * A write that goes around the channel's reducer and replaces its whole value.
 *
 * @example
 * return { notes: overwrite([summary]) };
 */
export function overwrite<Value>(value: Value): Overwrite<Value> {
  return { [KIND]: 'overwrite', overwrite: value };
}

/**
 * A write that takes equal items out of an `append` list, or keys out of a `merge` record. With no arguments, it
 * clears an optional last-value key.
 *
 * @example
 * return { todo: remove('buy milk'), draft: remove() };
 */
export function remove<Item = never>(...items: Item[]): Removal<Item> {
  return { [KIND]: 'remove', remove: items };
}

export function isOverwrite(value: unknown): value is Overwrite {
  return hasKind(value, 'overwrite');
}

export function isRemoval(value: unknown): value is Removal {
  return hasKind(value, 'remove');
}
