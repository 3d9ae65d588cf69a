export interface BlobInfo {
  sha256: string;
  bytes: number;
  /** When it was last written or reused, in milliseconds since 1970. */
  touchedAt: number;
}

/** Where blobs are kept, by the hash of their content. Each failure is a `PerdureError` that names the place. */
export interface BlobStore {
  /** The place, as it may be shown to a user: it holds no secret. */
  readonly location: string;
  /** Stores all of the bytes or none. A blob that is there already counts as written now, so that `gc` spares it. */
  put(sha256: string, bytes: Uint8Array): Promise<void>;
  /** Makes a blob count as written now. It does nothing for one that is missing. */
  touch(sha256: string): Promise<void>;
  get(sha256: string): Promise<Uint8Array | undefined>;
  info(sha256: string): Promise<BlobInfo | undefined>;
  list(): AsyncIterable<BlobInfo>;
  delete(sha256: string): Promise<void>;
  /** Removes what writes that were cut short before that time left behind, in a store where they leave anything. */
  removeUnfinished?(before: number): Promise<void>;
}

export function isSha256(text: unknown): text is string {
  return typeof text === 'string' && /^[0-9a-f]{64}$/.test(text);
}
