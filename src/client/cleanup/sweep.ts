import { setTimeout as sleep } from 'node:timers/promises';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { inTurns } from '../../base/in-turns.ts';
import type { BlobInfo, BlobStore } from '../../platform/storage/blob-store.ts';
import type { Blobs } from '../../platform/storage/blobs.ts';
import { referencesIn } from '../../platform/storage/references.ts';
import type { Session } from '../session.ts';
import { AT_ONCE, scanNamespace } from './references.ts';

/** By now, whoever wrote a blob has recorded it or never will. */
export const SAFE_AGE: number = 3_600_000;
/** Time for a client that wrote a blob to start its run, and for the server's index to show that run. */
const SETTLING = 3000;
/** S3 keeps times to the second, by a clock that is not Temporal's. */
const CLOCK_SLACK = 2000;

export interface BlobCount {
  blobs: number;
  bytes: number;
}

/** What became of the blobs that were looked at. */
export interface Cleanup {
  removed: BlobCount;
  /** A run, a thread or a schedule needs these. */
  needed: BlobCount;
  /** Nothing is known to need these, but they were written or reused too lately to be sure. A later `gc` takes them. */
  spared: BlobCount;
}

export function nothingToClean(): Cleanup {
  return { removed: count([]), needed: count([]), spared: count([]) };
}

/** Removes those of `candidates` that nothing needs and that were last touched by `cutoff`. If in doubt, it throws first. */
export async function sweep(
  session: Session,
  store: BlobStore,
  candidates: readonly BlobInfo[],
  { cutoff, dryRun }: { cutoff: number; dryRun?: boolean },
): Promise<Cleanup> {
  if (candidates.length === 0) return nothingToClean();
  const newest = candidates.reduce((time, { touchedAt }) => (touchedAt > cutoff ? time : Math.max(time, touchedAt)), 0);
  await sleep(Math.max(0, Math.min(SETTLING, newest + SETTLING - Date.now())));

  const { kept, busySince } = await findNeeded(session);
  const unkept = (blobs: readonly BlobInfo[]): BlobInfo[] => blobs.filter(({ sha256 }) => !kept.hashes.has(sha256));
  const needed = candidates.filter(({ sha256 }) => kept.hashes.has(sha256));
  const unneeded = unkept(candidates);

  const latest = Math.min(cutoff, Math.max(busySince - CLOCK_SLACK, Date.now() - SAFE_AGE));
  const isStale = async ({ sha256, touchedAt }: BlobInfo): Promise<boolean> =>
    touchedAt <= latest && ((await store.info(sha256))?.touchedAt ?? 0) <= touchedAt;
  const stale = await inTurns(unneeded, AT_ONCE, isStale);
  // A blob that is spared would be of no use without the older ones that it refers to.
  await kept.add(unneeded.filter((_, index) => !stale[index]).map(({ sha256 }) => sha256));

  // With no run left to show that the key is wrong, only the blobs themselves can.
  await new ReachableBlobs(session.blobs).add(unkept(unneeded).map(({ sha256 }) => sha256));

  const removed = new Set<BlobInfo>();
  await inTurns(unkept(unneeded), AT_ONCE, async (blob) => {
    if (!(await isStale(blob))) return;
    if (!dryRun) await store.delete(blob.sha256);
    removed.add(blob);
  });
  const spared = unneeded.filter((blob) => !removed.has(blob));
  return { removed: count([...removed]), needed: count(needed), spared: count(spared) };
}

/** A blob can go missing because its run is being deleted meanwhile, so only one that is lost twice is an error. */
async function findNeeded(session: Session): Promise<{ kept: ReachableBlobs; busySince: number }> {
  const lostBefore = new Set<string>();
  for (;;) {
    const { named, busySince } = await scanNamespace(session);
    const kept = new ReachableBlobs(session.blobs);
    const lost = await kept.add(named.keys());
    if (lost.size === 0) return { kept, busySince };
    for (const [root, error] of lost) {
      if (lostBefore.has(root)) {
        const message = `${error.message} It is needed by ${named.get(root)} and may refer to others, so no blob was removed. If it is lost for good, delete what needs it.`;
        throw new PerdureError(error.code, message, { cause: error });
      }
      lostBefore.add(root);
    }
  }
}

function count(blobs: readonly BlobInfo[]): BlobCount {
  return { blobs: blobs.length, bytes: blobs.reduce((sum, { bytes }) => sum + bytes, 0) };
}

/** Each is parsed whole, and one can be tens of megabytes. */
const BLOBS_AT_ONCE = 4;

/** A set of blobs that holds, with each, all those that it refers to. */
export class ReachableBlobs {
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
