import type { Context } from '@temporalio/activity';
import { ApplicationFailure, CancelledFailure } from '@temporalio/common';
import { classify } from '../../base/errors/classify.ts';
import { locate } from '../../base/errors/error-data.ts';
import { INTERRUPT_ADVICE, isStrayInterrupt } from '../../base/errors/langchain-advice.ts';
import { type ErrorSite, messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import type { Wire } from '../../base/values/wire.ts';
import { toFailure } from '../../core/protocol/failure.ts';
import { END, START } from '../../graph/definition.ts';
import { inTheClear, type Unreadable } from '../../platform/encryption/unreadable.ts';

/** Whatever user code threw, as a `PerdureError` that knows where it arose. */
export function nodeError(thrown: unknown, site: ErrorSite, who: string = nameAt(site)): PerdureError {
  if (thrown instanceof PerdureError) return locate(thrown, site);
  if (thrown instanceof TypeError && /\bstep is not a function/.test(thrown.message)) {
    const message = "ctx.step() works only in a function node's own code, and not in a router, a hook or a fallback.";
    return new PerdureError('INVALID_CONFIGURATION', message, { ...site, cause: thrown });
  }
  if (isStrayInterrupt(thrown))
    return new PerdureError('INVALID_CONFIGURATION', `${who} failed: ${INTERRUPT_ADVICE}`, { ...site, cause: thrown });
  const retryable = !(thrown instanceof ApplicationFailure && thrown.nonRetryable);
  const options = { ...site, ...classify(thrown), cause: thrown, retryable };
  return new PerdureError('NODE_FAILED', `${who} failed: ${messageOf(thrown)}`, options);
}

/** What `nonRetryableErrorTypes` is matched against: the class of a wrapped error, or else the code. */
export function typeOf({ code, cause }: PerdureError): string {
  if (code !== 'NODE_FAILED' || !(cause instanceof Error)) return code;
  if (cause instanceof ApplicationFailure && cause.type) return cause.type;
  return cause.name === 'Error' ? cause.constructor.name : cause.name;
}

/** What an activity throws in place of whatever its code did, so that the error reaches the client whole. */
export function activityFailure(thrown: unknown, site: ErrorSite): Error {
  const error = nodeError(thrown, site);
  return toFailure(error, typeOf(error));
}

/** A cancelled attempt's last heartbeat is lost, so its failure carries all that it emitted. */
export function cancellation({ cancellationDetails }: Context, site: ErrorSite, emitted: Wire | undefined): Error {
  if (cancellationDetails?.workerShutdown && !cancellationDetails.cancelRequested) {
    return toFailure(
      new PerdureError('WORKER_LOST', `Node "${site.node}" was still running when its worker had to stop.`, site),
    );
  }
  return new CancelledFailure('The task was cancelled.', [{ attempt: site.attempt, emitted }]);
}

function nameAt({ node }: ErrorSite): string {
  return node === START ? 'The start of the run' : node === END ? 'The output' : `Node "${node}"`;
}

/**
 * Hands back a task whose input this worker cannot decrypt. Only that input says how many attempts came before this
 * activity, so the workflow adds them. A task with no limit on attempts, as a probe is, is left to the server's retries.
 * An eagerly dispatched task does not say whether it has a limit, so it is handed back, which is always safe.
 */
export function declineUnreadable({ info }: Context, { unreadable }: Unreadable): Error {
  const message = `Waiting for a worker on task queue "${info.taskQueue}" that can read the run. One could not: ${unreadable}`;
  const unlimited = info.retryPolicy !== undefined && !info.retryPolicy.maximumAttempts;
  const options = { retryable: unlimited, context: { activityAttempt: info.attempt } };
  return inTheClear(toFailure(new PerdureError('NOT_SERVED', message, options)));
}

/**
 * Turns down an activity that is not Perdure's. Temporal has no way to give a task back, so this does what any worker
 * does with a type that it lacks: it fails the attempt, and the server retries. The failure is not encrypted, since its
 * reader has none of Perdure's keys.
 */
export function declineForeign({ info }: Context): Error {
  const message = `Activity "${info.activityType}" went to a Perdure worker, which does not have it. Give Perdure a task queue other than "${info.taskQueue}".`;
  return inTheClear(ApplicationFailure.retryable(message, 'NotFoundError'));
}
