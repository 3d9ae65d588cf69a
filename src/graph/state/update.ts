import type { ErrorCode } from '../../base/errors/codes.ts';
import { decode } from '../../base/values/decode.ts';
import { encode, isPlain } from '../../base/values/encode.ts';
import { isWireObject, mapRecord, TAG, tagOf, type Wire } from '../../base/values/wire.ts';
import { isOverwrite, isRemoval, overwrite, remove } from './overwrite.ts';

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
