import { randomUUID } from 'node:crypto';
import { mkdir, open, readdir, readFile, rename, rm, stat, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { type BlobInfo, type BlobStore, isSha256 } from './blob-store.ts';

const PARTIAL = /^[0-9a-f]{64}\.[0-9a-f-]{36}\.partial$/;

/** Blobs as files in a folder, which every worker and client must be able to reach. */
export class FolderStore implements BlobStore {
  readonly location: string;

  constructor(folder: string) {
    this.location = folder;
  }

  /** A blob that exists is written again, which also mends a damaged copy. */
  async put(sha256: string, bytes: Uint8Array): Promise<void> {
    const path = this.#path(sha256);
    const partial = `${path}.${randomUUID()}.partial`;
    try {
      const made = await mkdir(dirname(path), { recursive: true });
      const file = await open(partial, 'wx');
      try {
        await file.writeFile(bytes);
        await file.sync();
      } finally {
        await file.close();
      }
      await rename(partial, path);
      await syncFolder(dirname(path));
      if (made) await syncFolder(this.location);
    } catch (error) {
      await rm(partial, { force: true }).catch(() => undefined);
      throw this.#failure('write to', error);
    }
  }

  async touch(sha256: string): Promise<void> {
    const now = new Date();
    await this.#unlessMissing(utimes(this.#path(sha256), now, now));
  }

  get(sha256: string): Promise<Uint8Array | undefined> {
    return this.#unlessMissing(readFile(this.#path(sha256)));
  }

  async info(sha256: string): Promise<BlobInfo | undefined> {
    const found = await this.#unlessMissing(stat(this.#path(sha256)));
    return found && { sha256, bytes: found.size, touchedAt: found.mtimeMs };
  }

  async *list(): AsyncIterable<BlobInfo> {
    for await (const name of this.#names()) {
      const info = isSha256(name) ? await this.info(name) : undefined;
      if (info) yield info;
    }
  }

  async delete(sha256: string): Promise<void> {
    await this.#unlessMissing(rm(this.#path(sha256)));
  }

  async removeUnfinished(before: number): Promise<void> {
    for await (const name of this.#names()) {
      const found = PARTIAL.test(name) ? await this.#unlessMissing(stat(this.#path(name))) : undefined;
      if (found && found.mtimeMs < before) await this.#unlessMissing(rm(this.#path(name)));
    }
  }

  async *#names(): AsyncIterable<string> {
    for (const shelf of (await this.#unlessMissing(readdir(this.location))) ?? []) {
      if (/^[0-9a-f]{2}$/.test(shelf)) yield* (await this.#unlessMissing(readdir(join(this.location, shelf)))) ?? [];
    }
  }

  #path(name: string): string {
    return join(this.location, name.slice(0, 2), name);
  }

  async #unlessMissing<T>(operation: Promise<T>): Promise<T | undefined> {
    try {
      return await operation;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw this.#failure('use', error);
    }
  }

  #failure(verb: string, cause: unknown): PerdureError {
    return new PerdureError(
      'BLOB_STORE_FAILED',
      `Could not ${verb} the blob folder ${this.location}: ${messageOf(cause)}. Check its free space and permissions.`,
      { cause, retryable: true },
    );
  }
}

/** Makes a new name outlast a power cut, as the history that refers to it will. Not every system can sync a folder. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r').catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}
