import type { Context } from '@temporalio/activity';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { toFailure } from '../../core/protocol/failure.ts';
import { inTheClear, type Unreadable } from '../../platform/encryption/unreadable.ts';

/**
 * Hands back a task whose input this worker cannot decrypt. Only that input says how many attempts came before this
 * activity, so the workflow adds them. A task with no limit on attempts, as a probe is, is left to the server's retries.
 */
export function declineUnreadable({ info }: Context, { unreadable }: Unreadable): Error {
  const message = `Waiting for a worker on task queue "${info.taskQueue}" that can read the run. One could not: ${unreadable}`;
  const options = { retryable: !info.retryPolicy?.maximumAttempts, context: { activityAttempt: info.attempt } };
  return inTheClear(toFailure(new PerdureError('NOT_SERVED', message, options)));
}
