import type { Database } from './database.ts';

const TABLES = ['perdure_items', 'perdure_results', 'perdure_cells'];
const BATCH = 100;

/** Deletes what has expired, in short transactions. Reads never see such rows, so this only frees their room. */
export async function sweep(database: Database, signal: AbortSignal): Promise<void> {
  const { now, skipLocked } = database.dialect;
  for (const table of TABLES) {
    const expired = `SELECT id FROM ${table} WHERE expires_at <= ${now} LIMIT ${BATCH}`;
    while (!signal.aborted && (await database.read(expired)).length > 0) {
      const gone = await database.write('sweep', (query) =>
        query(`DELETE FROM ${table} WHERE id IN (${expired} ${skipLocked}) RETURNING id`),
      );
      if (gone.length < BATCH) break;
    }
  }
}
