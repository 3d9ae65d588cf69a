import type { Context } from '@temporalio/activity';
import { ApplicationFailure, CancelledFailure } from '@temporalio/common';
import { locate } from '../errors/error-data.ts';
import { type ErrorSite, messageOf, PerdureError } from '../errors/perdure-error.ts';
import { END, START } from '../graph/endpoints.ts';
import type { Wire } from '../values/wire.ts';
import { toFailure } from '../workflows/protocol/failure.ts';
import { WORKER_STOPPED } from '../workflows/protocol/request.ts';

/** What an activity throws in place of whatever its code did, so that the error reaches the client whole. */
export function activityFailure(thrown: unknown, site: ErrorSite): Error {
  if (thrown instanceof PerdureError) return toFailure(locate(thrown, site));
  const who = site.node === START ? 'The router on START' : site.node === END ? 'The output' : `Node "${site.node}"`;
  const retryable = !(thrown instanceof ApplicationFailure && thrown.nonRetryable);
  const error = new PerdureError('NODE_FAILED', `${who} failed: ${messageOf(thrown)}`, {
    ...site,
    cause: thrown,
    retryable,
  });
  // The type is what `nonRetryableErrorTypes` is matched against.
  return toFailure(error, typeOf(thrown));
}

/** A cancelled attempt's last heartbeat is lost, so its failure carries all that it emitted. */
export function cancellation({ cancellationDetails }: Context, site: ErrorSite, emitted: Wire | undefined): Error {
  if (cancellationDetails?.workerShutdown && !cancellationDetails.cancelRequested) {
    const message = `Node "${site.node}" was still running when its worker had to stop.`;
    return toFailure(new PerdureError('NODE_FAILED', message, { ...site, retryable: true }), WORKER_STOPPED);
  }
  return new CancelledFailure('The task was cancelled.', [{ attempt: site.attempt, emitted }]);
}

function typeOf(thrown: unknown): string {
  if (thrown instanceof ApplicationFailure && thrown.type) return thrown.type;
  if (!(thrown instanceof Error)) return 'Error';
  return thrown.name === 'Error' ? thrown.constructor.name : thrown.name;
}
