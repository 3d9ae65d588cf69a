import type { Database } from './database.ts';
import { ITEM_COLUMNS, type ItemRow, type Range, unexpired } from './item-rows.ts';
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
  const inRange = `scope = $1 AND path >= $2 AND path < $3 AND ${unexpired(dialect)}`;
  // Each hit looks up its item by id alone. Given a join, PostgreSQL reads the whole namespace for every hit until it
  // has statistics, which a bulk load outruns. Rounding makes equal scores tie exactly, and then the latest is first.
  return database.read(
    `WITH totals AS MATERIALIZED (
       SELECT count(*) AS items, avg(words) AS usual FROM perdure_items WHERE ${inRange}
     ), found AS MATERIALIZED (
       SELECT item, word, times, (SELECT CASE WHEN ${inRange} THEN words END FROM perdure_items WHERE id = item) AS words
       FROM perdure_words WHERE scope = $1 AND word ${dialect.among('$4')}
     ), hits AS (
       SELECT item, times, words, count(*) OVER (PARTITION BY word) AS items_with_word FROM found WHERE words IS NOT NULL
     ), best AS (
       SELECT item, round(1e9 * sum(
         ln(CAST((SELECT items FROM totals) + 1 AS DOUBLE PRECISION) / (items_with_word + 0.5))
           * times * 2.2 / (times + 0.3 + 0.9 * words / (SELECT usual FROM totals))
       )) / 1e9 AS score
       FROM hits GROUP BY item ORDER BY score DESC, item DESC LIMIT $5
     )
     SELECT ${ITEM_COLUMNS}, score FROM best JOIN perdure_items ON id = item ORDER BY score DESC, item DESC`,
    [...range, JSON.stringify([...countWords(text).keys()]), limit],
  );
}
