import { toMilliseconds } from '../../../base/duration.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { COUNT, DURATION, OBJECT, optionProblems, type Rule } from '../../../base/option-rules.ts';
import type { PutOptions, Store, StoreItem, StoreMatch, StoreQuery } from '../../../graph/context/store.ts';
import { addressOf, rangeOf } from './address.ts';
import type { Backend } from './backend.ts';
import { ITEM_COLUMNS, type ItemRow, pagesOf, type Range, toItem, unexpired } from './item-rows.ts';
import { fromStored, toStored } from './stored-value.ts';
import { searchText } from './text-search.ts';
import { packVector, searchVector } from './vector-search.ts';
import { countWords } from './words.ts';

const PAGE = 50;
const VECTOR: Rule = [(value) => Array.isArray(value) || ArrayBuffer.isView(value), 'a list of numbers'];
const QUERY_RULES: Record<string, Rule> = {
  text: [(value) => typeof value === 'string', 'text'],
  vector: VECTOR,
  limit: [(value) => COUNT[0](value) && Number(value) <= 1000, 'a whole number from 1 to 1000'],
};

/** Registered, because a graph's middleware and the worker can come from two copies of this package. */
const INSIDE = Symbol.for('perdure.store');

export interface Inside {
  backend: Backend;
  /** Stands for the Temporal namespace and the tenant in every row. */
  scope: string;
}

/** A store's backend and scope, for the built-in middleware. */
export function insideOf(store: Store): Inside {
  const inside = (store as Partial<TenantStore> | undefined)?.[INSIDE]?.();
  if (inside) return inside;
  throw new PerdureError('INVALID_INPUT', 'This is not a store. Give ctx.store, or client.store(tenantId).');
}

/** One tenant's items. No method takes a tenant, and having none is `null`, which no tenant's id can be. */
export class TenantStore implements Store {
  readonly #backend: Backend;
  readonly #tenantId: string | null;

  constructor(backend: Backend, tenantId: string | undefined) {
    this.#backend = backend;
    this.#tenantId = tenantId ?? null;
  }

  [INSIDE](): Inside {
    return { backend: this.#backend, scope: this.#scope };
  }

  async put(namespace: readonly string[], key: string, value: unknown, options: PutOptions = {}): Promise<void> {
    check('store.put()', options, { ttl: DURATION, vector: VECTOR });
    const scope = this.#scope;
    const address = [scope, ...addressOf(namespace, key)];
    if (value === undefined) {
      throw new PerdureError('INVALID_INPUT', 'store.put() was given undefined. To remove an item, use delete().');
    }
    const stored = toStored(value);
    const words = countWords(value);
    const total = [...words.values()].reduce((sum, times) => sum + times, 0);
    const ttl = options.ttl === undefined ? null : toMilliseconds(options.ttl);
    const vector = options.vector === undefined ? null : packVector(options.vector);

    const database = await this.#backend.database();
    const { now, entriesOf } = database.dialect;
    await database.write(JSON.stringify(address), async (query) => {
      await query('DELETE FROM perdure_items WHERE scope = $1 AND path = $2 AND key = $3', address);
      const [row] = await query<{ id: number | string }>(
        `INSERT INTO perdure_items (scope, path, key, updated_at, expires_at, words, vector, value)
         VALUES ($1, $2, $3, ${now}, ${now} + $4, $5, $6, $7) RETURNING id`,
        [...address, ttl, total, vector, stored],
      );
      await query(
        `INSERT INTO perdure_words (scope, item, word, times)
         SELECT $1, $2, key, CAST(value AS INTEGER) FROM ${entriesOf('$3')}`,
        [scope, row?.id ?? null, JSON.stringify(Object.fromEntries(words))],
      );
    });
  }

  async get<Value>(namespace: readonly string[], key: string): Promise<Value | undefined> {
    const address = [this.#scope, ...addressOf(namespace, key)];
    const database = await this.#backend.database();
    const [row] = await database.read<{ value: string }>(
      `SELECT value FROM perdure_items WHERE scope = $1 AND path = $2 AND key = $3 AND ${unexpired(database.dialect)}`,
      address,
    );
    return row && fromStored<Value>(row.value);
  }

  async delete(namespace: readonly string[], key: string): Promise<boolean> {
    const address = [this.#scope, ...addressOf(namespace, key)];
    const database = await this.#backend.database();
    const [row] = await database.write(JSON.stringify(address), (query) =>
      query<{ live: boolean | number }>(
        `DELETE FROM perdure_items WHERE scope = $1 AND path = $2 AND key = $3
         RETURNING ${unexpired(database.dialect)} AS live`,
        address,
      ),
    );
    return Boolean(row?.live);
  }

  async *list<Value>(namespace: readonly string[], options: { limit?: number } = {}): AsyncIterable<StoreItem<Value>> {
    check('store.list()', options, { limit: COUNT });
    const range = this.#range(namespace);
    let left = options.limit ?? Number.POSITIVE_INFINITY;
    const database = await this.#backend.database();
    for await (const page of pagesOf<ItemRow>(database, range, ITEM_COLUMNS, Math.min(left, PAGE))) {
      for (const row of page) {
        yield toItem(row);
        if (--left === 0) return;
      }
    }
  }

  async search<Value>(namespace: readonly string[], query: StoreQuery): Promise<StoreMatch<Value>[]> {
    check('store.search()', query, QUERY_RULES);
    const { text, vector, limit = 10 } = query;
    if ((text === undefined) === (vector === undefined)) {
      throw new PerdureError('INVALID_INPUT', 'store.search() needs either "text" or "vector", and not both.');
    }
    const range = this.#range(namespace);
    const database = await this.#backend.database();
    const rows = await (text === undefined
      ? searchVector(database, range, vector, limit)
      : searchText(database, range, text, limit));
    return rows.map((row) => ({ ...toItem<Value>(row), score: row.score }));
  }

  get #scope(): string {
    return this.#backend.nameFor(this.#tenantId);
  }

  #range(namespace: readonly string[]): Range {
    return [this.#scope, ...rangeOf(namespace)];
  }
}

function check(owner: string, options: object, rules: Record<string, Rule>): void {
  const problems = OBJECT[0](options)
    ? optionProblems(owner, options, rules)
    : [`${owner} takes an object with any of: ${Object.keys(rules).join(', ')}.`];
  if (problems.length > 0) throw new PerdureError('INVALID_INPUT', problems.join(' '));
}
