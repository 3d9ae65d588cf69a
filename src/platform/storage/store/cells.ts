import type { Backend } from './backend.ts';

/** Small JSON values that all workers share, by which they agree on limits. */
export interface Cells {
  /** The database's time, in milliseconds since 1970. */
  readonly now: number;
  get<Value>(id: string): Promise<Value | undefined>;
  /** The value is forgotten at `until`, on the same clock. */
  set(id: string, value: unknown, until: number): Promise<void>;
  delete(id: string): Promise<void>;
}

/** Runs `work` as one transaction, while no other worker holds `lock`. */
export async function withCells<T>(backend: Backend, lock: string, work: (cells: Cells) => Promise<T>): Promise<T> {
  const database = await backend.database();
  return database.write(lock, async (query) => {
    const [{ now }] = (await query(`SELECT ${database.dialect.now} AS now`)) as [{ now: number }];
    return work({
      now,
      async get(id) {
        const sql = 'SELECT value FROM perdure_cells WHERE id = $1 AND expires_at > $2';
        const [row] = await query<{ value: string }>(sql, [id, now]);
        return row && JSON.parse(row.value);
      },
      async set(id, value, until) {
        await query(
          `INSERT INTO perdure_cells (id, expires_at, value) VALUES ($1, $2, $3)
           ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at, value = excluded.value`,
          [id, until, JSON.stringify(value)],
        );
      },
      async delete(id) {
        await query('DELETE FROM perdure_cells WHERE id = $1', [id]);
      },
    });
  });
}
