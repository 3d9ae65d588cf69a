import { TemporalFailure, TimeoutFailure } from '@temporalio/workflow';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { fromFailure } from '../../core/protocol/failure.ts';

/**
 * Why an activity failed for good. The worker says so itself, unless it was lost or was too late.
 *
 * @throws What is no failure of Temporal's. That is a fault in the interpreter, which must stall the run and not end it.
 */
export function activityError(failure: unknown, { node }: { node: string }, attempts: number): PerdureError {
  if (!(failure instanceof TemporalFailure)) throw failure;
  if (!(failure instanceof TimeoutFailure)) {
    return fromFailure(failure) ?? new PerdureError('NODE_FAILED', `Node "${node}" failed: ${failure.message}`);
  }
  const message =
    failure.timeoutType === 'HEARTBEAT'
      ? `Node "${node}" lost its worker on attempt ${attempts}. If it blocks the event loop for long, raise its "heartbeatTimeout".`
      : `Node "${node}" ran out of time on attempt ${attempts}. If it needs longer, raise its "timeout".`;
  return new PerdureError(failure.timeoutType === 'HEARTBEAT' ? 'WORKER_LOST' : 'NODE_TIMEOUT', message, {
    attempt: attempts,
  });
}
