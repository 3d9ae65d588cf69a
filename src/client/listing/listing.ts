import { inTurns } from '../../base/in-turns.ts';

/**
 * Reads up to `size` rows of one of the server's indexes, from a page token on. Calling a row gives its item, or none
 * when it is not wanted: a query can only narrow a listing.
 */
export type Listing<Item> = (
  size: number,
  token: Uint8Array | undefined,
) => Promise<{ rows: (() => Promise<Item | undefined>)[]; next: Uint8Array | null | undefined }>;

export interface Page<Item> {
  items: Item[];
  /** The server's token for what follows. That may turn out to be nothing. */
  next?: Uint8Array;
}

const MOST_ROWS = 1000;
const AT_ONCE = 8;

export async function* listAll<Item>(listing: Listing<Item>): AsyncGenerator<Item> {
  let token: Uint8Array | undefined;
  do {
    const { rows, next } = await listing(MOST_ROWS, token);
    for (const row of rows) {
      const item = await row();
      if (item !== undefined) yield item;
    }
    token = next ?? undefined;
  } while (token?.length);
}

/**
 * The next `limit` items. A token names the last row that was read, so the reading ends exactly on the last item: rows
 * that come and go meanwhile shift nothing, and the token tells nothing of a row that its holder may not see.
 */
export async function listPage<Item>(
  listing: Listing<Item>,
  { limit, after, signal }: { limit: number; after?: Uint8Array; signal?: AbortSignal },
): Promise<Page<Item>> {
  const items: Item[] = [];
  for (let [size, token] = [limit, after]; ; ) {
    signal?.throwIfAborted();
    const { rows, next } = await listing(size, token);
    const { found, rowsUsed } = await take(rows, limit - items.length);
    if (rowsUsed < rows.length) {
      size = rowsUsed;
      continue;
    }
    items.push(...found);
    if (!next?.length) return { items };
    if (items.length === limit) return { items, next };
    [size, token] = [Math.min(size * 4, MOST_ROWS), next];
  }
}

/** Reads rows until `wanted` items are found, and none beyond the last of those. */
async function take<Item>(
  rows: readonly (() => Promise<Item | undefined>)[],
  wanted: number,
): Promise<{ found: Item[]; rowsUsed: number }> {
  const found: Item[] = [];
  let rowsUsed = 0;
  while (found.length < wanted && rowsUsed < rows.length) {
    const batch = rows.slice(rowsUsed, rowsUsed + wanted - found.length);
    for (const item of await inTurns(batch, AT_ONCE, (row) => row())) if (item !== undefined) found.push(item);
    rowsUsed += batch.length;
  }
  return { found, rowsUsed };
}
