import type * as S3 from '@aws-sdk/client-s3';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { missingPeer } from '../packages/peers.ts';
import { type BlobInfo, type BlobStore, isSha256 } from './blob-store.ts';

/** Blobs as objects in S3, or in a server that speaks its protocol. The AWS SDK finds credentials in its usual ways. */
export class S3Store implements BlobStore {
  readonly location: string;
  readonly #s3: S3.S3;
  readonly #bucket: string;
  readonly #prefix: string;

  /** @param folder The start of every key, with no slash at either end. */
  static async open(bucket: string, folder: string): Promise<S3Store> {
    const sdk = await import('@aws-sdk/client-s3').catch(missingPeer('@aws-sdk/client-s3'));
    const s3 = new sdk.S3({
      // Other servers seldom have a DNS name for each bucket.
      forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL),
      // Not all of them take the checksums that the SDK sends by default, and each read is checked against its hash.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      // By default a request to a server that has gone silent waits for ever.
      requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
    });
    return new S3Store(s3, bucket, folder);
  }

  private constructor(s3: S3.S3, bucket: string, folder: string) {
    this.location = `s3://${bucket}/${folder}`;
    this.#s3 = s3;
    this.#bucket = bucket;
    this.#prefix = `${folder}/`;
  }

  async put(sha256: string, bytes: Uint8Array): Promise<void> {
    await this.#s3
      .putObject({ ...this.#object(sha256), Body: bytes })
      .catch((error: unknown) => this.#fail('write to', error));
  }

  /**
   * Copying an object onto itself is the only way to renew its time without sending it again. Some servers, Versity
   * Gateway among them, take the copy and leave the time as it was, so there the object is written again.
   */
  async touch(sha256: string): Promise<void> {
    const before = await this.info(sha256);
    if (!before) return;
    const object = this.#object(sha256);
    const CopySource = `${object.Bucket}/${object.Key}`.split('/').map(encodeURIComponent).join('/');
    await this.#unlessMissing(this.#s3.copyObject({ ...object, CopySource, MetadataDirective: 'REPLACE' }));
    const after = await this.info(sha256);
    if (!after || after.touchedAt > before.touchedAt) return;
    const bytes = await this.get(sha256);
    if (bytes) await this.put(sha256, bytes);
  }

  get(sha256: string): Promise<Uint8Array | undefined> {
    return this.#unlessMissing(
      this.#s3.getObject(this.#object(sha256)).then(({ Body }) => Body?.transformToByteArray()),
    );
  }

  async info(sha256: string): Promise<BlobInfo | undefined> {
    const found = await this.#unlessMissing(this.#s3.headObject(this.#object(sha256)));
    return found && toInfo(sha256, found.ContentLength, found.LastModified);
  }

  async *list(): AsyncIterable<BlobInfo> {
    let token: string | undefined;
    do {
      const page = await this.#s3
        .listObjectsV2({ Bucket: this.#bucket, Prefix: this.#prefix, ContinuationToken: token })
        .catch((error: unknown) => this.#fail('list', error));
      for (const { Key, Size, LastModified } of page.Contents ?? []) {
        const name = Key?.slice(this.#prefix.length);
        if (isSha256(name)) yield toInfo(name, Size, LastModified);
      }
      token = page.NextContinuationToken;
    } while (token);
  }

  async delete(sha256: string): Promise<void> {
    await this.#unlessMissing(this.#s3.deleteObject(this.#object(sha256)));
  }

  #object(sha256: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: this.#prefix + sha256 };
  }

  async #unlessMissing<T>(request: Promise<T>): Promise<T | undefined> {
    try {
      return await request;
    } catch (error) {
      // The answer to a HEAD request has no body, and so no code more exact than `NotFound`.
      if (['NoSuchKey', 'NotFound'].includes((error as Error).name)) return undefined;
      return this.#fail('use', error);
    }
  }

  #fail(verb: string, cause: unknown): never {
    const reason = messageOf(cause) || ((cause as NodeJS.ErrnoException).code ?? 'no reason was given');
    // S3 says the same of a missing object to those who may not list, and gives no reason at all for a HEAD request.
    const advice =
      (cause as Partial<S3.S3ServiceException>).$metadata?.httpStatusCode === 403
        ? 'Access was refused: check the credentials, and that they have s3:GetObject, s3:PutObject and s3:ListBucket, and s3:DeleteObject for cleanup.'
        : 'Check that the bucket exists, and check AWS_REGION, AWS_ENDPOINT_URL_S3 and the credentials.';
    throw new PerdureError(
      'BLOB_STORE_FAILED',
      `Could not ${verb} the blob store ${this.location}: ${reason.replace(/\.$/, '')}. ${advice}`,
      { cause, retryable: true },
    );
  }
}

/** Some servers list times to the millisecond, but all give a single object's to the second. The two must agree. */
function toInfo(sha256: string, bytes: number = 0, modified: Date = new Date()): BlobInfo {
  return { sha256, bytes, touchedAt: Math.floor(modified.getTime() / 1000) * 1000 };
}
