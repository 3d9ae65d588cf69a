import { dirname, join, resolve } from 'node:path';
import { createStateDirectory, findStateDirectory } from '../../project/state-directory.ts';
import { Backend } from './backend.ts';
import { EmbeddedDatabase } from './embedded.ts';
import { misconfigured } from './failures.ts';
import { PostgresDatabase } from './postgres.ts';
import { type PostgresUrl, parsePostgresUrl } from './postgres-url.ts';

export interface StoreOptions {
  /**
   * Where memory, caches and limits are kept: a file's path, or a `postgres://` URL. Unless set, it is `PERDURE_STORE`,
   * or a file beside the embedded server, or one in the project's `.perdure`. Workers and clients must agree on it.
   */
  store?: string;
}

/** A `fallback` is the file in the project's folder, which nothing has asked for. */
type StoreLocation = { url: PostgresUrl } | { file: string; fallback?: true };

const FILE = 'store.db';

/** Checks the setting at once, and leaves the rest until the store is first used. */
export function openBackend(
  options: StoreOptions,
  { namespace, blobDirectory }: { namespace: string; blobDirectory?: string },
): Backend {
  const location = locateStore(options, blobDirectory);
  return new Backend(namespace, async () => {
    if ('url' in location) return PostgresDatabase.open(location.url);
    if (location.fallback) prepareProject(dirname(location.file));
    return EmbeddedDatabase.open(location.file);
  });
}

export function locateStore({ store }: StoreOptions, blobDirectory: string | undefined): StoreLocation {
  const location = store ?? (process.env.PERDURE_STORE?.trim() || (blobDirectory && storeBeside(blobDirectory)));
  return location === undefined ? { file: join(findStateDirectory(), FILE), fallback: true } : at(location);
}

export function storeBeside(blobDirectory: string): string {
  return join(dirname(blobDirectory), FILE);
}

function at(location: unknown): StoreLocation {
  const text = typeof location === 'string' ? location.trim() : '';
  if (text === '') throw misconfigured('is blank, or is not text');
  if (/^postgres(ql)?:\/\//i.test(text)) return { url: parsePostgresUrl(text) };
  // A mistyped URL must not become a file that is named after its password. One letter is a drive on Windows.
  if (/^(?![a-z]:)[^/\\]*:|^postgres(ql)?\/\/|:\/\/|\b(password|dbname|host)\s*=/i.test(text)) {
    throw misconfigured('is set to neither a path nor a PostgreSQL URL');
  }
  return { file: resolve(text) };
}

function prepareProject(directory: string): void {
  try {
    createStateDirectory(directory);
  } catch {
    throw misconfigured(`is not set, and ${directory} cannot be made to hold one`);
  }
}
