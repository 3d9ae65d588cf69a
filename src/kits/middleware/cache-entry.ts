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

/** A value as it is cached. A command, a send, an overwrite and a removal are marked by a symbol, which JSON would lose. */
type Encoded = { data: unknown } | { list: Encoded[] } | { kind?: unknown; fields: Record<string, Encoded> };

export function packResult(result: unknown): string {
  return toStored(toEncoded(result, 0));
}

export function unpackResult(text: string): unknown {
  return fromEncoded(fromStored<Encoded>(text));
}

/** Symbols occur no deeper than the values of a command's update or the sends in its `goto`, so the search stops there. */
function toEncoded(value: unknown, depth: number): Encoded {
  const inner = (item: unknown): Encoded => toEncoded(item, depth + 1);
  if (isPlain(value) && KIND in value) return { kind: value[KIND], fields: mapRecord(value, inner) };
  if (depth >= 2) return { data: value };
  if (isPlain(value)) return { fields: mapRecord(value, inner) };
  return Array.isArray(value) && value.some((item) => isPlain(item) && KIND in item)
    ? { list: value.map(inner) }
    : { data: value };
}

function fromEncoded(encoded: Encoded): unknown {
  if ('list' in encoded) return encoded.list.map(fromEncoded);
  if (!('fields' in encoded)) return encoded.data;
  return { ...mapRecord(encoded.fields, fromEncoded), ...(encoded.kind !== undefined && { [KIND]: encoded.kind }) };
}
