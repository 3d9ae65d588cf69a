import { LRUCache } from 'lru-cache';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { inTurns } from '../../base/in-turns.ts';
import { applyChanges, isPatched, type Patched } from '../../base/values/change.ts';
import { roughSize } from '../../base/values/size.ts';
import { type BlobRef, hasReferences, type ItemRef, isBlobRef, TAG, tagOf, type Wire } from '../../base/values/wire.ts';
import type { Keys } from '../encryption/keys.ts';
import { packBlob, unpackBlob } from './blob-format.ts';
import { type BlobStore, isSha256 } from './blob-store.ts';
import { referencesIn } from './references.ts';

const CACHE_BYTES = 64 * 1024 * 1024;
const AT_ONCE = 8;

/** Moves values to a blob store and back. A blob is the JSON of one encoded value, which may refer to other blobs. */
export class Blobs {
  readonly store: BlobStore | undefined;
  readonly keys: Keys;
  /** Resolved values. Nothing alters them: user code is given a decoded copy. */
  readonly #cache = new LRUCache<string, { value: Wire }>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ value }) => roughSize(value) + 200,
  });
  readonly #loading = new Map<string, Promise<Wire>>();

  constructor(store: BlobStore | undefined, keys: Keys = []) {
    this.store = store;
    this.keys = keys;
  }

  /** Stores values and gives what stands for each. There is none without a blob store. */
  get offload(): ((values: Wire[]) => Promise<Wire[]>) | undefined {
    const { store } = this;
    return store && ((values) => inTurns(values, AT_ONCE, (value) => this.#put(store, value)));
  }

  /** The same thing, with each reference replaced by its value and each waiting change applied. */
  resolve<T>(container: T): Promise<T> {
    return this.#resolve(container as Wire, true) as Promise<T>;
  }

  /** Marks the blobs that something names as reused, so that no cleanup takes them before it is recorded. */
  async reuse(container: unknown): Promise<void> {
    await inTurns([...referencesIn(container)], AT_ONCE, async (sha256) => this.store?.touch(sha256));
  }

  /** One blob as it is stored, checked against its hash, with its own references left in. */
  async read(sha256: string): Promise<Wire> {
    const bytes = isSha256(sha256) ? await this.store?.get(sha256) : undefined;
    if (!bytes) {
      const where = this.store ? `is not in ${this.store.location}` : 'is needed, but no blob store is set';
      throw new PerdureError(
        'BLOB_MISSING',
        `Blob ${sha256} ${where}. Give every worker and client the same PERDURE_BLOBS, or restore it from a backup.`,
        { retryable: true },
      );
    }
    const json = unpackBlob(this.keys, sha256, bytes);
    if (json) return JSON.parse(Buffer.from(json.buffer, json.byteOffset, json.length).toString());
    throw new PerdureError(
      'BLOB_DAMAGED',
      `Blob ${sha256} in ${this.store?.location} does not match its hash. Restore it from a backup.`,
      { retryable: true },
    );
  }

  /**
   * Changes to a stored value are stored alone, with a reference to it. Once such a chain has doubled the first blob's
   * size it is stored whole again, so that both the bytes written and the bytes read stay in line with the value's.
   */
  async #put(store: BlobStore, value: Wire): Promise<BlobRef> {
    let bytes = Buffer.from(JSON.stringify(value));
    let chain: BlobRef['chain'];
    if (isPatched(value) && isBlobRef(value.base)) {
      const [first, since] = value.base.chain ?? [value.base.bytes, 0];
      const added = value.changes.reduce((sum, change) => sum + (isBlobRef(change) ? change.bytes : 0), bytes.length);
      if (since + added <= first) chain = [first, since + added];
      else bytes = Buffer.from(JSON.stringify(await this.resolve(value)));
    }
    const { sha256, stored } = packBlob(this.keys, bytes);
    await store.put(sha256, stored);
    return { [TAG]: 'blob', sha256, bytes: bytes.length, ...(chain && { chain }) };
  }

  /** `keep` is false inside a blob: the links of a chain would each fill the cache with nearly the whole value. */
  async #resolve(value: Wire, keep: boolean): Promise<Wire> {
    if (!hasReferences(value)) return value;
    if (Array.isArray(value)) return inTurns(value, AT_ONCE, (item) => this.#resolve(item, keep));
    if (isBlobRef(value)) return this.#load(value.sha256, keep);
    if (tagOf(value) === 'item') {
      const { of, index } = value as ItemRef;
      const items = (await this.#load(of?.sha256, keep)) as Wire[];
      // No other task will ask for a list that holds one task's input.
      if (items.length === 1) this.#cache.delete(of.sha256);
      return items[index] ?? null;
    }
    const fields = await inTurns(Object.entries(value as object), AT_ONCE, async ([key, field]) => [
      key,
      await this.#resolve(field, keep),
    ]);
    const resolved = Object.fromEntries(fields);
    return isPatched(value) ? (applyChanges((resolved as Patched).base, resolved.changes) ?? null) : resolved;
  }

  async #load(sha256: string, keep: boolean): Promise<Wire> {
    const cached = this.#cache.get(sha256);
    if (cached) return cached.value;
    let loading = this.#loading.get(sha256);
    if (!loading) {
      loading = this.read(sha256)
        .then((stored) => this.#resolve(stored, false))
        .finally(() => this.#loading.delete(sha256));
      this.#loading.set(sha256, loading);
    }
    const value = await loading;
    if (keep && !this.#cache.has(sha256)) this.#cache.set(sha256, { value });
    return value;
  }
}
