import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type Libsql from 'libsql';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Database, Dialect, Parameter, Query } from './database.ts';
import { misconfigured, unavailable } from './failures.ts';

const PATIENCE = 10_000;
const LASTING = /^(SQLITE_(NOTADB|READONLY|CANTOPEN)|EACCES|EPERM|EROFS|ENOTDIR|EEXIST)/;

const DIALECT: Dialect = {
  now: "round(unixepoch('subsec') * 1000)",
  id: 'INTEGER PRIMARY KEY',
  bytes: 'BLOB',
  name: 'TEXT',
  entriesOf: (parameter) => `json_each(${parameter})`,
  among: (parameter) => `IN (SELECT value FROM json_each(${parameter}))`,
  skipLocked: '',
  findTable: 'SELECT 1 FROM sqlite_master WHERE name = $1',
};

let driver: Promise<{ default: typeof Libsql }> | undefined;

/**
 * A SQLite file that several processes may share. The driver is synchronous, so SQLite is never left to wait for a
 * lock: it fails at once, and the wait happens here, on a timer.
 */
export class EmbeddedDatabase implements Database {
  readonly dialect: Dialect = DIALECT;
  readonly label: string;
  readonly #connection: Libsql.Database;
  readonly #statements = new Map<string, Libsql.Statement>();
  #queue: Promise<unknown> = Promise.resolve();

  private constructor(file: string, connection: Libsql.Database) {
    this.label = file;
    this.#connection = connection;
  }

  static async open(file: string): Promise<Database> {
    // The outcome is kept, since in a bundle a second import of a module that failed may give half of it.
    driver ??= import('libsql').catch(explainNoDriver);
    const { default: Connection } = await driver;
    let database: EmbeddedDatabase | undefined;
    try {
      if (file !== ':memory:') createPrivately(file);
      const connection = new Connection(file, { timeout: 0 });
      database = new EmbeddedDatabase(file, connection);
      await database.#inTurn(() => connection.exec('PRAGMA journal_mode = WAL; PRAGMA foreign_keys = ON'));
      return database;
    } catch (error) {
      await database?.close();
      throw explain(file, error);
    }
  }

  read: Query = (sql, parameters) => this.#inTurn(() => this.#query(sql, parameters));

  write<T>(_lock: string, work: (query: Query) => Promise<T>): Promise<T> {
    return this.#inTurn(async () => {
      // The lock is taken by `exec`: libsql never resets a prepared write that met a lock, and no later one commits.
      this.#connection.exec('BEGIN IMMEDIATE');
      try {
        const result = await work(this.#query);
        this.#connection.exec('COMMIT');
        return result;
      } finally {
        if (this.#connection.inTransaction) this.#connection.exec('ROLLBACK');
      }
    });
  }

  async close(): Promise<void> {
    await this.#inTurn(() => {
      this.#statements.clear();
      this.#connection.close();
    });
  }

  readonly #query: Query = async <Row>(sql: string, parameters: readonly Parameter[] = []) => {
    // SQLite numbers `$n` by order of appearance, and `?n` by its number.
    const statement = this.#statements.get(sql) ?? this.#connection.prepare(sql.replace(/\$(?=\d)/g, '?'));
    this.#statements.set(sql, statement);
    return statement.all(parameters) as Row[];
  };

  /** One piece of work at a time, with a turn of the event loop between any two. */
  async #inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    let deadline: number | undefined;
    for (let pause = 2; ; pause = Math.min(pause * 2, 50)) {
      const turn = this.#queue.then(async () => {
        await nextTurn();
        if (!this.#connection.open) throw new Error('it was closed');
        return work();
      });
      this.#queue = turn.catch(() => undefined);
      try {
        return await turn;
      } catch (error) {
        deadline ??= performance.now() + PATIENCE;
        if (!codeOf(error).startsWith('SQLITE_BUSY') || performance.now() > deadline) throw explain(this.label, error);
      }
      await sleep(pause * (0.5 + Math.random()));
    }
  }
}

/** SQLite gives its other files the mode of this one. One that exists is not opened: closing it would drop its locks. */
function createPrivately(file: string): void {
  const found = statSync(file, { throwIfNoEntry: false });
  if (found?.isDirectory()) throw misconfigured(`cannot be at ${file}, which is a folder`);
  if (found) return;
  mkdirSync(dirname(file), { recursive: true });
  try {
    writeFileSync(file, '', { flag: 'wx', mode: 0o600 });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
}

function explainNoDriver(cause: unknown): never {
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    `A store in a file needs the native module of "libsql", which did not load: ${messageOf(cause).split('\n')[0]}. ` +
      'Install "libsql" on this machine with its optional dependencies, and have any bundler keep it external; ' +
      'or set PERDURE_STORE or "store" to postgres://user:password@host/database.',
    { cause },
  );
}

function explain(file: string, error: unknown): PerdureError {
  if (error instanceof PerdureError) return error;
  return LASTING.test(codeOf(error))
    ? misconfigured(`at ${file} cannot be used: ${messageOf(error)}`)
    : unavailable(file, messageOf(error));
}

function codeOf(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code);
}
