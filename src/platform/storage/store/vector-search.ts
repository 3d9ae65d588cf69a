import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { namespaceAt, unescapeName } from './address.ts';
import type { Database } from './database.ts';
import { ITEM_COLUMNS, type ItemRow, type Place, pagesOf, type Range, unexpired } from './item-rows.ts';

const MAX_DIMENSIONS = 8192;
const PAGE = 500;

/** libsql gives an `ArrayBuffer`, and pg a `Buffer`. */
type VectorRow = Place & { vector: ArrayBuffer | Uint8Array | null };

/** A vector scaled to length 1, as little-endian 32-bit floats, so that a cosine is a dot product. */
export function packVector(vector: ArrayLike<number>): Buffer {
  const numbers = vector.length <= MAX_DIMENSIONS ? Array.from(vector) : [];
  const length = numbers.every(Number.isFinite) ? Math.hypot(...numbers) : 0;
  if (length === 0) {
    const message = `A vector must be a flat list of 1 to ${MAX_DIMENSIONS} finite numbers that are not all 0.`;
    throw new PerdureError('INVALID_INPUT', message);
  }
  const packed = Buffer.alloc(numbers.length * 4);
  for (const [index, number] of numbers.entries()) packed.writeFloatLE(number / length, index * 4);
  return packed;
}

/** An exact search. It reads the range's vectors a page at a time, which keeps the event loop turning. */
export async function searchVector(
  database: Database,
  range: Range,
  vector: ArrayLike<number>,
  limit: number,
): Promise<(ItemRow & { score: number })[]> {
  const wanted = viewOf(packVector(vector));
  let best: (Place & { score: number })[] = [];
  for await (const page of pagesOf<VectorRow>(database, range, 'path, key, vector', PAGE)) {
    for (const { vector: stored, ...place } of page) {
      if (stored) best.push({ ...place, score: cosine(wanted, viewOf(stored), place) });
    }
    best = best.sort((a, b) => b.score - a.score).slice(0, limit);
  }
  const matches = [];
  for (const { path, key } of best) {
    const [row] = await database.read<ItemRow & VectorRow>(
      `SELECT vector, ${ITEM_COLUMNS} FROM perdure_items
       WHERE scope = $1 AND path = $2 AND key = $3 AND ${unexpired(database.dialect)}`,
      [range[0], path, key],
    );
    // Scored again, because the item may have been replaced since its page was read.
    if (row?.vector) matches.push({ ...row, score: cosine(wanted, viewOf(row.vector), row) });
  }
  return matches.sort((a, b) => b.score - a.score);
}

function cosine(wanted: DataView, stored: DataView, { path, key }: Place): number {
  const bytes = wanted.byteLength;
  if (stored.byteLength !== bytes) {
    const item = `${JSON.stringify(unescapeName(key))} in ${JSON.stringify(namespaceAt(path))}`;
    throw new PerdureError(
      'INVALID_INPUT',
      `The search has a vector of ${bytes / 4} numbers, and the item ${item} has one of ${stored.byteLength / 4}. Keep each embedding model's vectors in a namespace of their own.`,
    );
  }
  let sum = 0;
  for (let at = 0; at < bytes; at += 4) sum += wanted.getFloat32(at, true) * stored.getFloat32(at, true);
  return Math.max(-1, Math.min(1, sum));
}

function viewOf(bytes: ArrayBuffer | Uint8Array): DataView {
  return ArrayBuffer.isView(bytes) ? new DataView(bytes.buffer, bytes.byteOffset, bytes.length) : new DataView(bytes);
}
