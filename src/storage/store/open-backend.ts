import { dirname, join, resolve } from 'node:path';
import { createStateDirectory, findStateDirectory } from '../../dev-server/state-directory.ts';
import { Backend } from './backend.ts';
import type { Database } from './database.ts';
import { EmbeddedDatabase } from './embedded.ts';
import { misconfigured } from './failures.ts';
import { PostgresDatabase } from './postgres.ts';
import { parsePostgresUrl } from './postgres-url.ts';

export interface StoreOptions {
  /**
   * Where memory, caches and limits are kept: a file's path, or a `postgres://` URL. Unless set, it is `PERDURE_STORE`,
   * or a file beside the embedded server, or one in the project's `.perdure`. Workers and clients must agree on it.
   */
  store?: string;
}

const FILE = 'store.db';

/** Checks the setting at once, and leaves the rest until the store is first used. */
export function openBackend(
  { store }: StoreOptions,
  { namespace, blobDirectory }: { namespace: string; blobDirectory?: string },
): Backend {
  const location = store ?? (process.env.PERDURE_STORE?.trim() || (blobDirectory && storeBeside(blobDirectory)));
  return new Backend(namespace, location === undefined ? inProject() : at(location));
}

export function storeBeside(blobDirectory: string): string {
  return join(dirname(blobDirectory), FILE);
}

function at(location: unknown): () => Promise<Database> {
  const text = typeof location === 'string' ? location.trim() : '';
  if (text === '') throw misconfigured('is blank, or is not text');
  if (/^postgres(ql)?:\/\//i.test(text)) {
    const url = parsePostgresUrl(text);
    return () => PostgresDatabase.open(url);
  }
  // A mistyped URL must not become a file that is named after its password. One letter is a drive on Windows.
  if (/^(?![a-z]:)[^/\\]*:|^postgres(ql)?\/\/|:\/\/|\b(password|dbname|host)\s*=/i.test(text)) {
    throw misconfigured('is set to neither a path nor a PostgreSQL URL');
  }
  const file = resolve(text);
  return () => EmbeddedDatabase.open(file);
}

function inProject(): () => Promise<Database> {
  const directory = findStateDirectory();
  return async () => {
    try {
      createStateDirectory(directory);
    } catch {
      throw misconfigured(`is not set, and ${directory} cannot be made to hold one`);
    }
    return EmbeddedDatabase.open(join(directory, FILE));
  };
}
