import { PerdureError } from '../../../../base/errors/perdure-error.ts';
import { isPatched } from '../../../../base/values/change.ts';
import { roughSize } from '../../../../base/values/size.ts';
import { isBlobRef, isWireObject, tagOf, type Wire } from '../../../../base/values/wire.ts';
import type { BlobStore } from '../../../../platform/storage/blob-store.ts';
import { Blobs } from '../../../../platform/storage/blobs.ts';

const MOST_BYTES = 16 * 1024 ** 2;
/** What a read costs at the least, so that a request makes at most 1,024. */
const LEAST_READ = MOST_BYTES / 1024;
const MOST_DEPTH = 500;

/**
 * Puts blobs' values in place of the references in one request. A reference says nothing true of its size, and may be
 * repeated, so what is read and what is put in are each counted. One that does not fit, or has no blob, stays as it is.
 */
export class Expansion {
  readonly #blobs: Blobs;
  readonly #room: { reading: number; writing: number };

  constructor({ store, keys }: Pick<Blobs, 'store' | 'keys'>, bytes: number = MOST_BYTES) {
    this.#room = { reading: bytes, writing: bytes };
    this.#blobs = new Blobs(store && this.#metered(store), keys);
  }

  /** The value itself if nothing in it changed. */
  async of(value: Wire, depth = 0): Promise<Wire> {
    if (typeof value !== 'object' || value === null || depth > MOST_DEPTH) return value;
    if (isBlobRef(value) || tagOf(value) === 'item') return this.#resolved(value);
    const fields: [string, Wire][] = [];
    let changed = false;
    for (const [key, field] of Object.entries(value)) {
      const expanded = await this.of(field, depth + 1);
      changed ||= expanded !== field;
      fields.push([key, expanded]);
    }
    if (!changed) return value;
    const whole = isWireObject(value) ? Object.fromEntries(fields) : fields.map(([, field]) => field);
    return isPatched(whole) ? this.#resolved(whole) : whole;
  }

  async #resolved(reference: Wire): Promise<Wire> {
    const room = this.#room;
    if (room.writing <= 0) return reference;
    try {
      const value = await this.#blobs.resolve(reference);
      // A patch's parts were counted as they were put in.
      const counted = isPatched(reference) ? roughSize(reference) : 0;
      room.writing -= roughSize(value, room.writing + counted) - counted;
      return room.writing >= 0 ? value : reference;
    } catch (error) {
      // A `TypeError` is from something that only looks like a reference.
      if (error instanceof TypeError || (error instanceof PerdureError && error.code === 'BLOB_MISSING'))
        return reference;
      throw error;
    }
  }

  #metered(store: BlobStore): BlobStore {
    const room = this.#room;
    async function get(sha256: string): Promise<Uint8Array | undefined> {
      if (room.reading < LEAST_READ) return undefined;
      room.reading -= LEAST_READ;
      const rest = Math.max(0, ((await store.info(sha256))?.bytes ?? Number.POSITIVE_INFINITY) - LEAST_READ);
      if (rest > room.reading) return undefined;
      room.reading -= rest;
      return store.get(sha256);
    }
    return { location: store.location, get } as BlobStore;
  }
}
