import { createHash, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { BlobStore } from '../../../platform/storage/blob-store.ts';
import { FolderStore } from '../../../platform/storage/folder-store.ts';
import { openBlobStore } from '../../../platform/storage/open-blob-store.ts';
import type { Database } from '../../../platform/storage/store/database.ts';
import { EmbeddedDatabase } from '../../../platform/storage/store/embedded.ts';
import { locateStore } from '../../../platform/storage/store/open-backend.ts';
import { PostgresDatabase } from '../../../platform/storage/store/postgres.ts';
import { migrate } from '../../../platform/storage/store/schema.ts';
import { ok, type Verdict, warning } from './finding.ts';
import { tryFolder } from './folders.ts';

/** What decides where blobs and the store are, when no variable does. */
export interface Place {
  namespace: string;
  blobDirectory: string | undefined;
}

export async function checkBlobs(place: Place): Promise<Verdict> {
  const store = await openBlobStore({}, place);
  if (!store) {
    return warning(
      'There is no blob store, so a value over 2 MiB fails its run. Set PERDURE_BLOBS to s3://bucket/prefix, or to a folder that all workers and clients share.',
    );
  }
  if (store instanceof FolderStore) {
    await tryFolder(store.location, 'PERDURE_BLOBS', (scratch) => roundTrip(new FolderStore(scratch)));
  } else await roundTrip(store);
  return ok(`${store.location}: a blob was written, read and removed`);
}

async function roundTrip(store: BlobStore): Promise<void> {
  const bytes = randomBytes(64);
  const name = createHash('sha256').update(bytes).digest('hex');
  await store.put(name, bytes);
  try {
    await store.touch(name);
    if (bytes.equals((await store.get(name)) ?? new Uint8Array())) return;
    const message = `The blob store ${store.location} did not give back what it was given. Check any cache in front of it.`;
    throw new PerdureError('BLOB_STORE_FAILED', message);
  } finally {
    await store.delete(name);
  }
}

export async function checkStore({ blobDirectory }: Place): Promise<Verdict> {
  const location = locateStore({}, blobDirectory);
  if ('url' in location) {
    await rehearse(await PostgresDatabase.open(location.url));
    return ok(location.url.label);
  }
  await tryFolder(dirname(location.file), 'PERDURE_STORE');
  await rehearse(await EmbeddedDatabase.open(existsSync(location.file) ? location.file : ':memory:'));
  if (!location.fallback) return ok(location.file);
  return warning(
    `The store is ${location.file}, which workers on other machines cannot see. If graphs use ctx.store, caches or limits, set PERDURE_STORE to a postgres:// URL.`,
  );
}

/** Brings the schema up to date as a worker would, and rolls that back. */
async function rehearse(database: Database): Promise<void> {
  const undo = new PerdureError('UNEXPECTED', 'Rolled back.');
  const undoing: Pick<Database, 'write'> = {
    write: (lock, work) => database.write(lock, (query) => work(query).then(() => Promise.reject(undo))),
  };
  try {
    await migrate({ dialect: database.dialect, label: database.label, ...undoing });
  } catch (error) {
    if (error !== undo) throw error;
  } finally {
    await database.close();
  }
}
