import { createHash } from 'node:crypto';
import type { Pool, PoolClient } from 'pg';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { missingPeer } from '../../packages/peers.ts';
import type { Database, Dialect, Parameter, Query } from './database.ts';
import { misconfigured, unavailable } from './failures.ts';
import type { PostgresUrl } from './postgres-url.ts';

/** The SQLSTATEs for a refused login, no such database, no such schema, and a missing privilege. */
const LASTING = /^(28...|3D000|3F000|42501)$/;

const DIALECT: Dialect = {
  now: 'floor(extract(epoch FROM statement_timestamp()) * 1000)::float8',
  id: 'BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY',
  bytes: 'BYTEA',
  name: 'TEXT COLLATE "C"',
  entriesOf: (parameter) => `json_each_text(${parameter}::json)`,
  among: (parameter) => `= ANY (ARRAY(SELECT json_array_elements_text(${parameter}::json)))`,
  skipLocked: 'FOR UPDATE SKIP LOCKED',
  findTable: 'SELECT 1 FROM pg_tables WHERE tablename = $1 AND schemaname = current_schema()',
};

/** A pool of connections to PostgreSQL. It keeps no state in a session, and holds no process open. */
export class PostgresDatabase implements Database {
  readonly dialect: Dialect = DIALECT;
  readonly label: string;
  readonly #url: PostgresUrl;
  readonly #pool: Pool;

  private constructor(url: PostgresUrl, pool: Pool) {
    this.label = url.label;
    this.#url = url;
    this.#pool = pool;
    // A connection that breaks says so as an event, which would end the process if nothing listened.
    pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  }

  static async open(url: PostgresUrl): Promise<Database> {
    const { default: pg } = await import('pg').catch(missingPeer('pg'));
    const pool = new pg.Pool({
      connectionString: url.connectionString,
      connectionTimeoutMillis: 10_000,
      query_timeout: 30_000,
      keepAlive: true,
      allowExitOnIdle: true,
    });
    return new PostgresDatabase(url, pool);
  }

  read: Query = (sql, parameters) => this.#withConnection((query) => query(sql, parameters));

  write<T>(lock: string, work: (query: Query) => Promise<T>): Promise<T> {
    const key = createHash('sha256').update(lock).digest().readBigUInt64BE() >> 1n;
    return this.#withConnection(async (query) => {
      // The timeout takes the lock from a worker that froze, or was cut off, while it held it.
      await query(`BEGIN ISOLATION LEVEL READ COMMITTED;
        SET LOCAL idle_in_transaction_session_timeout = '15s';
        SELECT pg_advisory_xact_lock(${key})`);
      const result = await work(query);
      await query('COMMIT');
      return result;
    });
  }

  close(): Promise<void> {
    return this.#pool.end();
  }

  async #withConnection<T>(work: (query: Query) => Promise<T>): Promise<T> {
    let client: PoolClient | undefined;
    try {
      client = await this.#pool.connect();
      const result = await work(queryOn(client));
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, whatever state it is in.
      client?.release(true);
      throw this.#explain(error);
    }
  }

  /** The driver's error is not kept as a cause, since it can hold the URL. */
  #explain(error: unknown): PerdureError {
    if (error instanceof PerdureError) return error;
    const code = String((error as { code?: unknown }).code);
    const reason = this.#url.redact(messageOf(error) || code);
    return LASTING.test(code)
      ? misconfigured(`at ${this.label} cannot be used: ${reason}`)
      : unavailable(this.label, reason);
  }
}

function queryOn(client: PoolClient): Query {
  return async <Row>(sql: string, parameters: readonly Parameter[] = []) =>
    (await client.query(sql, [...parameters])).rows as Row[];
}

function ignore(): void {}
