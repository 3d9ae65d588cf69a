import { PerdureError } from '../../base/errors/perdure-error.ts';
import { inTurns } from '../../base/in-turns.ts';
import type { Blobs } from '../../platform/storage/blobs.ts';
import { referencesIn } from '../../platform/storage/references.ts';

/** Each is parsed whole, and one can be tens of megabytes. */
const BLOBS_AT_ONCE = 4;

/** A set of blobs that holds, with each, all those that it refers to. */
export class Reach {
  readonly hashes: Set<string> = new Set();
  readonly #blobs: Blobs;

  constructor(blobs: Blobs) {
    this.#blobs = blobs;
  }

  /** @returns The roots that lead to a missing or damaged blob, whose own references cannot be known. */
  async add(roots: Iterable<string>): Promise<Map<string, PerdureError>> {
    const lost = new Map<string, PerdureError>();
    const follow = async ({ sha256, root }: { sha256: string; root: string }): Promise<typeof unread> => {
      if (this.hashes.has(sha256)) return [];
      this.hashes.add(sha256);
      try {
        return [...referencesIn(await this.#blobs.read(sha256))].map((inner) => ({ sha256: inner, root }));
      } catch (error) {
        if (!(error instanceof PerdureError && ['BLOB_MISSING', 'BLOB_DAMAGED'].includes(error.code))) throw error;
        lost.set(root, error);
        return [];
      }
    };
    let unread = [...roots].map((sha256) => ({ sha256, root: sha256 }));
    while (unread.length > 0) unread = (await inTurns(unread, BLOBS_AT_ONCE, follow)).flat();
    return lost;
  }
}
