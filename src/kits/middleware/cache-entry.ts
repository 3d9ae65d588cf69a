import { createHash } from 'node:crypto';
import { encode, isPlain } from '../../base/values/encode.ts';
import { isWireObject, mapRecord } from '../../base/values/wire.ts';
import { KIND } from '../../graph/brand.ts';
import { fromStored, toStored } from '../../platform/storage/store/stored-value.ts';

/** Equal values have equal hashes, whatever the order of their objects' keys. */
export function hashOf(key: unknown): string {
  const text = JSON.stringify(encode(key, 'INVALID_CONFIGURATION', ['the cache key']), (_name, value: unknown) =>
    isWireObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value,
  );
  return createHash('sha256').update(text).digest('base64url');
}

/** A part of a result. A command, a send, an overwrite and a removal are marked by a symbol, which JSON would lose. */
type Part = { data: unknown } | { list: Part[] } | { kind?: unknown; fields: Record<string, Part> };

export function packResult(result: unknown): string {
  return toStored(toPart(result, 0));
}

export function unpackResult(text: string): unknown {
  return fromPart(fromStored<Part>(text));
}

/** No mark lies deeper than a command's update's values, or the sends in its `goto`. */
function toPart(value: unknown, depth: number): Part {
  const inner = (item: unknown): Part => toPart(item, depth + 1);
  if (isPlain(value) && KIND in value) return { kind: value[KIND], fields: mapRecord(value, inner) };
  if (depth >= 2) return { data: value };
  if (isPlain(value)) return { fields: mapRecord(value, inner) };
  return Array.isArray(value) && value.some((item) => isPlain(item) && KIND in item)
    ? { list: value.map(inner) }
    : { data: value };
}

function fromPart(part: Part): unknown {
  if ('list' in part) return part.list.map(fromPart);
  if (!('fields' in part)) return part.data;
  return { ...mapRecord(part.fields, fromPart), ...(part.kind !== undefined && { [KIND]: part.kind }) };
}
