import type { temporal } from '@temporalio/proto';
import { errorFromData } from '../../base/errors/error-data.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Wire } from '../../base/values/wire.ts';
import { isErrorData } from '../../core/protocol/failure.ts';
import { statusAfter } from '../../core/views/run-status.ts';
import type { Session } from '../session.ts';
import { type HistoryEvent, historyPages } from './pages.ts';

/** The SDK's stand-in for an encrypted message. */
const ENCODED = 'Encoded failure';

/** How a run ended. Its result is as history holds it. */
export type Ending = { status: 'completed'; result: Wire } | { status: 'failed' | 'cancelled'; error: PerdureError };

/** How one execution closed: with the run's ending, or by handing over to another. */
export type Closing = Ending | { status: 'continued'; runId: string };

export async function closingOf(session: Session, id: string, event: HistoryEvent): Promise<Closing | undefined> {
  const completed = event.workflowExecutionCompletedEventAttributes;
  if (completed)
    return { status: 'completed', result: ((await session.read(completed.result?.payloads?.[0])) ?? null) as Wire };
  const continued = event.workflowExecutionContinuedAsNewEventAttributes;
  if (continued) return { status: 'continued', runId: continued.newExecutionRunId ?? '' };
  if (event.workflowExecutionCanceledEventAttributes) {
    return { status: 'cancelled', error: cancelledError(id) };
  }
  const failed = event.workflowExecutionFailedEventAttributes;
  if (failed) {
    const error = await errorOf(session, failed.failure);
    return { status: statusAfter(error, id), error };
  }
  const terminated = event.workflowExecutionTerminatedEventAttributes;
  if (!terminated && !event.workflowExecutionTimedOutEventAttributes) return undefined;
  const reason = terminated ? terminated.reason || 'no reason was given' : 'its execution timeout passed';
  const error = /exceeds limit|MessageTooLarge/i.test(reason)
    ? new PerdureError(
        'PAYLOAD_TOO_LARGE',
        `Temporal ended run "${id}" for its size (${reason}). Set PERDURE_BLOBS to a blob store.`,
      )
    : new PerdureError('TERMINATED', `Run "${id}" was terminated: ${reason}. resume() goes on from where it was.`);
  return { status: 'failed', error };
}

export function cancelledError(id: string): PerdureError {
  return new PerdureError('CANCELLED', `Run "${id}" was cancelled.`);
}

export async function errorOf(
  session: Session,
  top: temporal.api.failure.v1.IFailure | null | undefined,
): Promise<PerdureError> {
  for (let failure = top; failure; failure = failure.cause) {
    if (failure.timeoutFailureInfo)
      return new PerdureError('NODE_TIMEOUT', 'The attempt timed out, or lost its worker.');
    const data = await session.read(failure.applicationFailureInfo?.details?.payloads?.[0]);
    if (isErrorData(data)) return errorFromData(data);
  }
  // Of a failure over 4 KiB that will be retried, the server keeps only the message, below a failure of its own.
  const cut = top?.serverFailureInfo && top.cause?.message;
  if (cut) return new PerdureError('NODE_FAILED', cut === ENCODED ? 'The attempt failed.' : cut);
  const hidden = (await session.read(top?.encodedAttributes)) as { message?: string } | undefined;
  return new PerdureError('NODE_FAILED', hidden?.message ?? top?.message ?? 'It failed.');
}

/** Waits for a run to end, through as many executions as it takes. */
export async function awaitEnding(session: Session, workflowId: string): Promise<Ending> {
  for (let runId: string | undefined; ; ) {
    for await (const events of historyPages(session, { workflowId, runId }, { follow: true, closeOnly: true })) {
      const closing = events[0] && (await closingOf(session, workflowId, events[0]));
      if (closing?.status === 'continued') runId = closing.runId;
      else if (closing) return closing;
    }
  }
}
