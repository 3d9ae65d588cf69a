import { join, resolve } from 'node:path';
import type { BlobStore } from './blob-store.ts';
import { FolderStore } from './folder-store.ts';

export interface BlobOptions {
  /**
   * Where large values go: a folder, or `s3://bucket/prefix`. `false` is no blob store. Unless set, it is
   * `PERDURE_BLOBS`, or the folder beside the embedded server. Workers and clients must agree on it.
   */
  blobs?: string | false;
}

/** Each namespace has a place of its own, because `gc` can see the runs of only one. */
export async function openBlobStore(
  { blobs }: BlobOptions,
  server: { namespace: string; blobDirectory: string | undefined },
): Promise<BlobStore | undefined> {
  const location = blobs ?? (process.env.PERDURE_BLOBS || server.blobDirectory);
  if (!location) return undefined;
  return new FolderStore(join(resolve(location), encodeURIComponent(server.namespace)));
}
