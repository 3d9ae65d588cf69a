import { createHash } from 'node:crypto';
import { z } from 'zod';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { type Listing, listPage } from '../../client/internal.ts';
import type { Scope } from './scope.ts';

/** A cursor is this, a checksum, and the list's own token. */
const FORMAT = '1';
const CHECKSUM_LENGTH = 11;

const limit = z.coerce.number().int().min(1).max(200);
const cursor = z.string().optional().describe('The "nextCursor" of the page before.');

export const PAGE_QUERY = { limit: limit.default(50), cursor };
/** For `sliceOf`. */
export const SLICE_QUERY = z.strictObject({ limit: limit.optional().describe('All unless set.'), cursor });

interface Page<Item> {
  items: Item[];
  nextCursor?: string;
}

export async function pageOf<Item>(
  scope: Scope,
  listing: Listing<Item>,
  { limit, cursor }: { limit: number; cursor?: string },
): Promise<Page<Item>> {
  const { items, next } = await listPage(listing, {
    limit,
    after: tokenIn(scope, cursor),
    signal: scope.request.signal,
  });
  return { items, nextCursor: next && cursorFor(scope, Buffer.from(next)) };
}

/** A page of a list that is read whole. */
export function sliceOf<Item>(scope: Scope, all: Item[], { limit, cursor }: z.output<typeof SLICE_QUERY>): Page<Item> {
  const start = Number(tokenIn(scope, cursor)?.toString() ?? 0);
  const end = start + (limit ?? all.length);
  const nextCursor = end < all.length ? cursorFor(scope, Buffer.from(String(end))) : undefined;
  return { items: all.slice(start, end), nextCursor };
}

/**
 * Temporal answers a garbled token with an error that its client retries for many seconds, so the checksum catches those
 * first, with the cursors of other lists and tenants. It is no secret: a token only names a place, and grants nothing.
 */
function cursorFor({ request, caller }: Scope, token: Buffer): string {
  const { pathname, searchParams } = new URL(request.url);
  const filters = [...searchParams].filter(([key, value]) => value !== '' && !Object.hasOwn(PAGE_QUERY, key)).sort();
  const checksum = createHash('sha256').update(JSON.stringify([caller.tenantId, pathname, filters]));
  return FORMAT + checksum.update(token).digest('base64url').slice(0, CHECKSUM_LENGTH) + token.toString('base64url');
}

function tokenIn(scope: Scope, cursor: string | undefined): Buffer | undefined {
  if (cursor === undefined) return undefined;
  const token = Buffer.from(cursor.slice(FORMAT.length + CHECKSUM_LENGTH), 'base64url');
  if (cursorFor(scope, token) === cursor) return token;
  const message = '"cursor" must be the "nextCursor" of a page of this list, with the same filters.';
  throw new PerdureError('INVALID_REQUEST', message, { path: 'cursor' });
}

/** The same rows, with each item turned into another or left out. */
export function mapListing<A, B>(listing: Listing<A>, map: (item: A) => Promise<B | undefined>): Listing<B> {
  return async (size, token) => {
    const { rows, next } = await listing(size, token);
    return { rows: rows.map((row) => () => row().then((item) => (item === undefined ? undefined : map(item)))), next };
  };
}
