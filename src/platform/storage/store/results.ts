import { escapeName } from './address.ts';
import type { Parameter, Query } from './database.ts';
import type { Inside } from './tenant-store.ts';

/** Which of a tenant's caches are meant. What is left out matches all. */
export interface CacheFilter {
  graph?: string;
  node?: string;
}

export interface CacheStats {
  hits: number;
  misses: number;
  /** The results that are held now. */
  entries: number;
}

/** `uses` counts up with each use of a cache. It orders results where a clock would tie. */
interface CacheRow {
  id: number | string;
  uses: number;
}

const MATCHING = 'scope = $1 AND graph = coalesce($2, graph) AND node = coalesce($3, node)';

/** A node's cached result, which becomes the most recently used. It counts a hit or a miss. */
export function findResult(inside: Inside, site: Required<CacheFilter>, key: string): Promise<string | undefined> {
  return withCache(inside, site, async (query, { id, uses }, now) => {
    const [row] = await query<{ value: string }>(
      `UPDATE perdure_results SET last_use = $3 WHERE cache = $1 AND key = $2 AND expires_at > ${now} RETURNING value`,
      [id, key, uses],
    );
    const count = row ? 'hits' : 'misses';
    await query(`UPDATE perdure_caches SET ${count} = ${count} + 1 WHERE id = $1`, [id]);
    return row?.value;
  });
}

/** Keeps a result, and drops the least recently used beyond `maxEntries`. */
export function keepResult(
  inside: Inside,
  site: Required<CacheFilter>,
  { key, value, ttl, maxEntries }: { key: string; value: string; ttl: number; maxEntries: number },
): Promise<void> {
  return withCache(inside, site, async (query, { id, uses }, now) => {
    await query('DELETE FROM perdure_results WHERE cache = $1 AND key = $2', [id, key]);
    await query(
      `INSERT INTO perdure_results (cache, key, last_use, expires_at, value) VALUES ($1, $2, $3, ${now} + $4, $5)`,
      [id, key, uses, ttl, value],
    );
    await query(
      `DELETE FROM perdure_results WHERE cache = $1 AND last_use <= (
         SELECT last_use FROM perdure_results WHERE cache = $1 AND expires_at > ${now}
         ORDER BY last_use DESC LIMIT 1 OFFSET $2)`,
      [id, maxEntries],
    );
  });
}

export async function countResults({ backend, scope }: Inside, filter: CacheFilter): Promise<CacheStats> {
  const database = await backend.database();
  const [row] = await database.read<Record<keyof CacheStats, unknown>>(
    `SELECT sum(hits) AS hits, sum(misses) AS misses, sum((
       SELECT count(*) FROM perdure_results WHERE cache = perdure_caches.id AND expires_at > ${database.dialect.now}
     )) AS entries FROM perdure_caches WHERE ${MATCHING}`,
    parametersOf(scope, filter),
  );
  return { hits: Number(row?.hits), misses: Number(row?.misses), entries: Number(row?.entries) };
}

export async function dropResults({ backend, scope }: Inside, filter: CacheFilter): Promise<void> {
  const database = await backend.database();
  await database.write(scope, (query) =>
    query(`DELETE FROM perdure_caches WHERE ${MATCHING}`, parametersOf(scope, filter)),
  );
}

async function withCache<T>(
  { backend, scope }: Inside,
  site: Required<CacheFilter>,
  work: (query: Query, cache: CacheRow, now: string) => Promise<T>,
): Promise<T> {
  const database = await backend.database();
  const parameters = parametersOf(scope, site);
  return database.write(JSON.stringify(parameters), async (query) => {
    const [cache] = (await query(
      `INSERT INTO perdure_caches (scope, graph, node) VALUES ($1, $2, $3)
       ON CONFLICT (scope, graph, node) DO UPDATE SET uses = perdure_caches.uses + 1 RETURNING id, uses`,
      parameters,
    )) as [CacheRow];
    return work(query, cache, database.dialect.now);
  });
}

function parametersOf(scope: string, { graph, node }: CacheFilter): Parameter[] {
  return [scope, ...[graph, node].map((name) => (name === undefined ? null : escapeName(name)))];
}
