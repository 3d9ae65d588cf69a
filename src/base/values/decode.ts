import { PerdureError } from '../errors/perdure-error.ts';
import { fromBase64 } from './base64.ts';
import { setKey, TAG, unescapeKey, type Wire, type WireObject } from './wire.ts';

/** The value that `encode` was given, as a new copy. Blob references must be resolved first. */
export function decode(wire: Wire | undefined): unknown {
  if (typeof wire !== 'object' || wire === null) return wire;
  if (Array.isArray(wire)) return wire.map(decode);
  if (TAG in wire) return decodeTagged(wire);
  const value: Record<string, unknown> = {};
  for (const key in wire) setKey(value, unescapeKey(key), decode(wire[key]));
  return value;
}

function decodeTagged({ [TAG]: tag, value }: WireObject): unknown {
  if (tag === 'undefined') return undefined;
  if (tag === 'date' && value === null) return new Date(Number.NaN);
  if (typeof value === 'string') {
    if (tag === 'date') return new Date(value);
    if (tag === 'number') return Number(value);
    if (tag === 'bigint' && /^-?\d+$/.test(value)) return BigInt(value);
    if (tag === 'buffer') return fromBase64(value);
    if (tag === 'bytes') return new Uint8Array(fromBase64(value));
    if (tag === 'arraybuffer') return new Uint8Array(fromBase64(value)).buffer;
  }
  if (Array.isArray(value)) {
    if (tag === 'set') return new Set(value.map(decode));
    if (tag === 'map' && value.every(Array.isArray)) return new Map(value.map(decode) as [unknown, unknown][]);
  }
  throw new PerdureError(
    'INVALID_INPUT',
    `{"${TAG}": ${JSON.stringify(tag)}, …} is not an encoded value. In plain JSON, write a key of that name as "$${TAG}".`,
  );
}
