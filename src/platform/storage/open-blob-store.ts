import { join, resolve } from 'node:path';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { BlobStore } from './blob-store.ts';
import { FolderStore } from './folder-store.ts';
import { S3Store } from './s3-store.ts';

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
  if (typeof location !== 'string') throw badLocation('is not text');
  const namespace = encodeURIComponent(server.namespace);
  // One letter is a drive on Windows. One slash is a slip that would otherwise make a folder named "s3:".
  const [, scheme, rest = ''] = /^([a-z][a-z0-9+.-]+):(\/.*)$/is.exec(location.trim()) ?? [];
  if (scheme === undefined) return new FolderStore(join(resolve(location), namespace));
  if (scheme.toLowerCase() !== 's3') throw badLocation(`cannot be at a "${scheme}:" URL`);

  const [, bucket, prefix = ''] = /^\/\/([\w.-]+)(\/[^?#@]*)?$/.exec(rest) ?? [];
  if (!bucket) throw badLocation('has a URL that is not just a bucket and a prefix');
  return S3Store.open(bucket, [...prefix.split('/').filter(Boolean), namespace].join('/'));
}

/** The location is left out, since a URL can hold a password. */
function badLocation(problem: string): PerdureError {
  return new PerdureError(
    'INVALID_CONFIGURATION',
    `The blob store ${problem}. Set PERDURE_BLOBS or "blobs" to a folder's path or to s3://bucket/prefix. The endpoint and the credentials go in AWS_ENDPOINT_URL_S3 and AWS's other variables.`,
  );
}
