import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '@temporalio/activity';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Stash } from '../../core/size/shrink.ts';
import type { Attempt } from './attempt.ts';

const FIRST_PAUSE = 200;
const LONGEST_PAUSE = 10_000;
/** The rest of an attempt's time is left for saying why it failed, which a timeout would not. */
const USABLE_SHARE = 0.9;

export function isBlobOutage(error: unknown): error is PerdureError {
  return error instanceof PerdureError && error.code === 'BLOB_STORE_FAILED';
}

/** Holds a result through a full disk or an outage for as long as its attempt may last, so the node need not run again. */
export function patiently(stash: Stash, attempt: Attempt, { log }: Context): Stash {
  const deadline = attempt.startedAt + attempt.timeout * USABLE_SHARE;
  return async (values) => {
    for (let pause = FIRST_PAUSE; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      try {
        return await stash(values);
      } catch (error) {
        if (!isBlobOutage(error) || Date.now() + pause > deadline) throw error;
        log.warn(`Waiting to store a result. ${error.message}`);
      }
      await sleep(pause, undefined, { signal: attempt.signal });
    }
  };
}
