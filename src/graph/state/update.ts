import type { ErrorCode } from '../../base/errors/codes.ts';
import { decode } from '../../base/values/decode.ts';
import { encode, isPlain } from '../../base/values/encode.ts';
import { isWireObject, mapRecord, TAG, tagOf, type Wire } from '../../base/values/wire.ts';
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

/** Several writes of one task to one key, which are made one after another. Only kits use it. */
export function inOrder(writes: readonly unknown[]): InOrder {
  return { [KIND]: 'in-order', writes };
}

type InOrder = { readonly [KIND]: 'in-order'; readonly writes: readonly unknown[] };

export function isInOrder(value: unknown): value is InOrder {
  return hasKind(value, 'in-order');
}

export function isOverwrite(value: unknown): value is Overwrite {
  return hasKind(value, 'overwrite');
}

export function isRemoval(value: unknown): value is Removal {
  return hasKind(value, 'remove');
}

/** Like `encode`, for an input or an update, whose keys may hold `overwrite()` and `remove()`. */
export function encodeUpdate(update: unknown, code: ErrorCode): Wire {
  const wire = encode(update, code);
  if (!isPlain(update) || !isWireObject(wire)) return wire;
  return mapRecord(wire, (field, key) => {
    const tag = isOverwrite(update[key]) ? 'overwrite' : isRemoval(update[key]) ? 'remove' : undefined;
    return tag && isWireObject(field) ? { [TAG]: tag, value: field[tag] ?? { [TAG]: 'undefined' } } : field;
  });
}

export function decodeUpdate(wire: Wire | undefined): unknown {
  if (!isWireObject(wire) || tagOf(wire)) return decode(wire);
  return mapRecord(wire, (field) => {
    if (!isWireObject(field)) return decode(field);
    if (tagOf(field) === 'overwrite') return overwrite(decode(field.value));
    return tagOf(field) === 'remove' && Array.isArray(field.value) ? remove(...field.value.map(decode)) : decode(field);
  });
}
