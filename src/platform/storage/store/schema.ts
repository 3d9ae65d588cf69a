import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Database, Dialect } from './database.ts';

/** The statements that lead from one version of the schema to the next. */
type Migration = (dialect: Dialect) => string[];

/**
 * Only ever add to this list. Times and counts are doubles, which both drivers give as numbers. Large columns come
 * last, because SQLite reads through a row to reach a column.
 */
export const MIGRATIONS: readonly Migration[] = [
  ({ id, bytes, name }) => [
    `CREATE TABLE perdure_items (
      id ${id}, scope ${name} NOT NULL, path ${name} NOT NULL, key ${name} NOT NULL,
      updated_at DOUBLE PRECISION NOT NULL, expires_at DOUBLE PRECISION, words DOUBLE PRECISION NOT NULL,
      vector ${bytes}, value TEXT NOT NULL, UNIQUE (scope, path, key))`,
    'CREATE INDEX perdure_items_expiry ON perdure_items (expires_at) WHERE expires_at IS NOT NULL',
    `CREATE TABLE perdure_words (
      scope ${name} NOT NULL, word ${name} NOT NULL,
      item BIGINT NOT NULL REFERENCES perdure_items ON DELETE CASCADE,
      times DOUBLE PRECISION NOT NULL, PRIMARY KEY (scope, word, item))`,
    'CREATE INDEX perdure_words_item ON perdure_words (item)',
    `CREATE TABLE perdure_caches (
      id ${id}, scope ${name} NOT NULL, graph ${name} NOT NULL, node ${name} NOT NULL,
      hits DOUBLE PRECISION NOT NULL DEFAULT 0, misses DOUBLE PRECISION NOT NULL DEFAULT 0,
      uses DOUBLE PRECISION NOT NULL DEFAULT 0, UNIQUE (scope, graph, node))`,
    `CREATE TABLE perdure_results (
      id ${id}, cache BIGINT NOT NULL REFERENCES perdure_caches ON DELETE CASCADE, key ${name} NOT NULL,
      last_use DOUBLE PRECISION NOT NULL, expires_at DOUBLE PRECISION NOT NULL, value TEXT NOT NULL,
      UNIQUE (cache, key))`,
    'CREATE INDEX perdure_results_use ON perdure_results (cache, last_use)',
    'CREATE INDEX perdure_results_expiry ON perdure_results (expires_at)',
    `CREATE TABLE perdure_cells (id ${name} PRIMARY KEY, expires_at DOUBLE PRECISION NOT NULL, value TEXT NOT NULL)`,
    'CREATE INDEX perdure_cells_expiry ON perdure_cells (expires_at)',
  ],
];

/** Brings the schema up to date in one transaction, under a lock, so of two first starts one does it all. */
export function migrate(
  database: Pick<Database, 'dialect' | 'label' | 'write'>,
  migrations: readonly Migration[] = MIGRATIONS,
): Promise<void> {
  const { dialect, label } = database;
  return database.write('schema', async (query) => {
    // Not `IF NOT EXISTS`, which needs the right to create tables even when there is nothing to create.
    if ((await query(dialect.findTable, ['perdure_schema'])).length === 0) {
      await query('CREATE TABLE perdure_schema (version INTEGER PRIMARY KEY)');
    }
    const [row] = await query<{ version: number | null }>('SELECT max(version) AS version FROM perdure_schema');
    const found = row?.version ?? 0;
    if (found > migrations.length) {
      throw new PerdureError(
        'STORE_TOO_NEW',
        `The store at ${label} has version ${found} of the schema, and this Perdure knows only up to ${migrations.length}. Upgrade Perdure, or use another store.`,
      );
    }
    for (const [index, migration] of migrations.slice(found).entries()) {
      for (const statement of migration(dialect)) await query(statement);
      await query('INSERT INTO perdure_schema (version) VALUES ($1)', [found + index + 1]);
    }
  });
}
