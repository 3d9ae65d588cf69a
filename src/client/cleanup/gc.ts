import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { checkOptions, DURATION, FLAG } from '../../base/option-rules.ts';
import type { BlobInfo } from '../../platform/storage/blob-store.ts';
import type { Session } from '../session.ts';
import { type Cleanup, SAFE_AGE, sweep } from './sweep.ts';

export interface GcOptions {
  /** Blobs written or reused more lately than this are spared. An hour unless set. */
  minAge?: Duration;
  /** Count what would be removed, and remove nothing. */
  dryRun?: boolean;
}

export async function collectGarbage(session: Session, options: GcOptions = {}): Promise<Cleanup> {
  checkOptions('gc()', options, { minAge: DURATION, dryRun: FLAG });
  const { minAge = SAFE_AGE, dryRun } = options;
  const { store } = session.blobs;
  if (!store) {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      'There is no blob store to clean. Set PERDURE_BLOBS to the one that the workers use.',
    );
  }
  const cutoff = Date.now() - toMilliseconds(minAge);
  const all: BlobInfo[] = [];
  for await (const blob of store.list()) all.push(blob);
  const cleanup = await sweep(session, store, all, { cutoff, dryRun });
  if (!dryRun) await store.removeUnfinished?.(Math.min(cutoff, Date.now() - SAFE_AGE));
  return cleanup;
}
