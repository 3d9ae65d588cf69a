import type { Database } from './database.ts';
import { ITEM_COLUMNS, type ItemRow, type Range, within } from './item-rows.ts';
import { countWords } from './words.ts';

/**
 * Items that have any of the words, ranked by BM25 (k1 = 1.2, b = 0.75). The index is a table of our own, because the
 * databases' full-text engines split and rank differently, and FTS5 would weigh a word by other tenants' items.
 */
export function searchText(
  database: Database,
  range: Range,
  text: string,
  limit: number,
): Promise<(ItemRow & { score: number })[]> {
  const { dialect } = database;
  // `CROSS JOIN` holds SQLite to this order: from the words to the items. Rounding makes equal scores tie exactly.
  return database.read(
    `WITH totals AS MATERIALIZED (
       SELECT count(*) AS items, avg(words) AS usual FROM perdure_items WHERE ${within(dialect)}
     ), hits AS (
       SELECT item, path, perdure_items.key, times, words, count(*) OVER (PARTITION BY word) AS holders
       FROM ${dialect.entriesOf('$4')} AS wanted CROSS JOIN perdure_words CROSS JOIN perdure_items
       WHERE perdure_words.scope = $1 AND word = wanted.key AND perdure_items.id = item AND ${within(dialect)}
     ), best AS (
       SELECT item, round(1e9 * sum(
         ln(CAST(items + 1 AS DOUBLE PRECISION) / (holders + 0.5))
           * times * 2.2 / (times + 0.3 + 0.9 * words / usual)
       )) / 1e9 AS score
       FROM hits CROSS JOIN totals GROUP BY item, path, key ORDER BY score DESC, path, key LIMIT $5
     )
     SELECT ${ITEM_COLUMNS}, score FROM best JOIN perdure_items ON id = item ORDER BY score DESC, path, key`,
    [...range, JSON.stringify(Object.fromEntries(countWords(text))), limit],
  );
}
