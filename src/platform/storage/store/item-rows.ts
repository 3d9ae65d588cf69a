import type { StoreItem } from '../../../graph/context/store.ts';
import { namespaceAt, unescapeName } from './address.ts';
import type { Database, Dialect } from './database.ts';
import { fromStored } from './stored-value.ts';

/** One tenant's items whose paths lie in a range. */
export type Range = readonly [scope: string, from: string, to: string];

export interface Place {
  path: string;
  key: string;
}

export interface ItemRow extends Place {
  value: string;
  updated_at: number;
  expires_at: number | null;
}

export const ITEM_COLUMNS = 'path, key, value, updated_at, expires_at';

export function unexpired({ now }: Dialect): string {
  return `(expires_at IS NULL OR expires_at > ${now})`;
}

export function toItem<Value>(row: ItemRow): StoreItem<Value> {
  return {
    namespace: namespaceAt(row.path),
    key: unescapeName(row.key),
    value: fromStored(row.value),
    updatedAt: new Date(row.updated_at),
    ...(row.expires_at !== null && { expiresAt: new Date(row.expires_at) }),
  };
}

/** A range's rows in order. Each page starts from the last one's end, so deletes along the way skip nothing. */
export async function* pagesOf<Row extends Place>(
  database: Database,
  [scope, from, to]: Range,
  columns: string,
  size: number,
): AsyncGenerator<Row[]> {
  for (let last: Place | undefined; ; ) {
    // The lower bound is given once only: with two, SQLite may seek to the looser and read every earlier page again.
    const page: Row[] = await database.read<Row>(
      `SELECT ${columns} FROM perdure_items
       WHERE scope = $1 AND (path, key) ${last ? '>' : '>='} ($2, $3) AND path < $4 AND ${unexpired(database.dialect)}
       ORDER BY path, key LIMIT $5`,
      [scope, last?.path ?? from, last?.key ?? '', to, size],
    );
    yield page;
    if (page.length < size) return;
    last = page.at(-1);
  }
}
