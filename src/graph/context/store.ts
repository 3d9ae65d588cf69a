import type { Duration } from '../../base/duration.ts';

/**
 * Long-term memory across runs. It sees one tenant's items and no other's. A namespace is a list of strings.
 *
 * @example
 * await ctx.store.put(['users', userId], 'tone', { prefers: 'short answers' }, { ttl: '90d' });
 * const [best] = await ctx.store.search(['users', userId], { text: 'answers' });
 */
export interface Store {
  /** Sets an item, in place of any before it. `vector` makes it findable by `search({ vector })`. */
  put(namespace: readonly string[], key: string, value: unknown, options?: PutOptions): Promise<void>;
  /** The value, or `undefined` if there is none or it has expired. */
  get<Value = unknown>(namespace: readonly string[], key: string): Promise<Value | undefined>;
  /** Gives whether there was such an item. */
  delete(namespace: readonly string[], key: string): Promise<boolean>;
  /** The items in a namespace and in those below it, in a fixed order. */
  list<Value = unknown>(namespace: readonly string[], options?: { limit?: number }): AsyncIterable<StoreItem<Value>>;
  /** The best matches in a namespace and in those below it, best first. */
  search<Value = unknown>(namespace: readonly string[], query: StoreQuery): Promise<StoreMatch<Value>[]>;
}

export interface PutOptions {
  /** How long the item lasts. For ever unless set. */
  ttl?: Duration;
  vector?: ArrayLike<number>;
}

/** By the words in an item's strings, or by the cosine of its vector. `limit` is 10 unless set. */
export type StoreQuery = ({ text: string; vector?: undefined } | { vector: ArrayLike<number>; text?: undefined }) & {
  limit?: number;
};

export interface StoreItem<Value = unknown> {
  namespace: string[];
  key: string;
  value: Value;
  updatedAt: Date;
  expiresAt?: Date;
}

export interface StoreMatch<Value = unknown> extends StoreItem<Value> {
  /** Higher is better: BM25 for text, and the cosine for a vector. */
  score: number;
}
