import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Database } from './database.ts';
import { migrate } from './schema.ts';
import { sweep } from './sweep.ts';

const SWEEP_INTERVAL = 60_000;

/** What one worker's or client's stores, caches and limits share. Nothing is loaded or created until it is used. */
export class Backend {
  readonly #namespace: string;
  readonly #connect: () => Promise<Database>;
  readonly #closing = new AbortController();
  #opened?: Promise<Database>;
  #sweeping?: Promise<void>;

  constructor(temporalNamespace: string, connect: () => Promise<Database>) {
    this.#namespace = temporalNamespace;
    this.#connect = connect;
  }

  /** A name of fixed length for some JSON values, which is another in every Temporal namespace. */
  nameFor(...parts: unknown[]): string {
    return createHash('sha256')
      .update(JSON.stringify([this.#namespace, ...parts]))
      .digest('base64url');
  }

  /** The database, with its schema up to date. After a failure, the next call tries again. */
  async database(): Promise<Database> {
    if (this.#closing.signal.aborted) {
      const message = 'The client or worker that this store came from is closed. Use the store of an open one.';
      throw new PerdureError('STORE_UNAVAILABLE', message);
    }
    this.#opened ??= this.#open().catch((error: unknown) => {
      this.#opened = undefined;
      throw error;
    });
    return this.#opened;
  }

  async close(): Promise<void> {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    const database = await this.#opened?.catch(ignore);
    await this.#sweeping;
    await database?.close();
  }

  async #open(): Promise<Database> {
    const database = await this.#connect();
    try {
      await migrate(database);
    } catch (error) {
      await database.close();
      throw error;
    }
    this.#sweeping = this.#keepSweeping(database);
    return database;
  }

  async #keepSweeping(database: Database): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      // An outage is reported to those who use the store, and the next sweep makes up for this one.
      await sweep(database, signal).catch(ignore);
      await sleep(SWEEP_INTERVAL, undefined, { signal, ref: false }).catch(ignore);
    }
  }
}

function ignore(): undefined {}
