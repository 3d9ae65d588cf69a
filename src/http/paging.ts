import { z } from 'zod';
import { type Listing, listPage } from '../client/listing.ts';
import { PerdureError } from '../errors/perdure-error.ts';
import type { Scope } from './scope.ts';

/** A cursor is this, and then the Temporal server's page token. */
const FORMAT = '1';

export const PAGE_QUERY = {
  limit: z.coerce.number().int().min(1).max(200).default(50),
  cursor: z.string().optional().describe('The "nextCursor" of the page before.'),
};

export async function pageOf<Item>(
  { request }: Scope,
  listing: Listing<Item>,
  { limit, cursor }: { limit: number; cursor?: string },
): Promise<{ items: Item[]; nextCursor?: string }> {
  const badCursor = (): PerdureError =>
    new PerdureError('INVALID_REQUEST', '"cursor" must be the "nextCursor" of a page of this list.', {
      path: 'cursor',
    });
  if (cursor !== undefined && !(cursor.startsWith(FORMAT) && /^[\w-]{3,}$/.test(cursor))) throw badCursor();
  const after = cursor === undefined ? undefined : Buffer.from(cursor.slice(FORMAT.length), 'base64url');
  try {
    const { items, next } = await listPage(listing, { limit, after, signal: request.signal });
    return { items, nextCursor: next && FORMAT + Buffer.from(next).toString('base64url') };
  } catch (error) {
    throw after && error instanceof PerdureError && error.code === 'INVALID_INPUT' ? badCursor() : error;
  }
}

/** The same rows, with each item turned into another or left out. */
export function mapListing<A, B>(listing: Listing<A>, map: (item: A) => Promise<B | undefined>): Listing<B> {
  return async (size, token) => {
    const { rows, next } = await listing(size, token);
    return { rows: rows.map((row) => () => row().then((item) => (item === undefined ? undefined : map(item)))), next };
  };
}
