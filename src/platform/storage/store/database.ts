export type Parameter = string | number | Buffer | null;

/** Runs one statement, whose parameters are `$1`, `$2` and so on. */
export type Query = <Row = unknown>(sql: string, parameters?: readonly Parameter[]) => Promise<Row[]>;

/** The few pieces of SQL that the two databases spell differently. */
export interface Dialect {
  /** The database's clock, in milliseconds since 1970. */
  now: string;
  /** Column types: a key that counts up, bytes, and text that sorts by its bytes. */
  id: string;
  bytes: string;
  name: string;
  /** A JSON object as a table of `key` and `value`. */
  entriesOf(parameter: string): string;
  /** Follows a column, to look it up by each string of a JSON list. */
  among(parameter: string): string;
  /** Ends a `SELECT`, so that it passes over rows that others are writing. */
  skipLocked: string;
  /** Gives a row if there is a table named `$1`. */
  findTable: string;
}

/** An SQL database. Whatever goes wrong in it is thrown as a `PerdureError` that holds no password. */
export interface Database {
  readonly dialect: Dialect;
  /** Where it is, fit for a message. */
  readonly label: string;
  read: Query;
  /** A transaction. No two with the same `lock` overlap, on any worker. `work` must wait for nothing but its queries. */
  write<T>(lock: string, work: (query: Query) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}
