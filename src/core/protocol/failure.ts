import { ApplicationFailure, CancelledFailure, TemporalFailure } from '@temporalio/common';
import { type ErrorData, errorFromData, errorToData } from '../../base/errors/error-data.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { wellFormed } from '../../base/text.ts';

/** An error as Temporal carries it. Its type is the code, and its details hold the rest. */
export function toFailure(error: PerdureError, type: string = error.code): ApplicationFailure {
  const data = errorToData(error);
  const failure = ApplicationFailure.create({
    message: data.message,
    type: wellFormed(String(type)),
    nonRetryable: !error.retryable,
    nextRetryDelay: error.retryAfter && error.retryAfter > 0 ? Math.ceil(error.retryAfter) : undefined,
    details: [data],
  });
  // The Web UI shows this. The user's stack helps there, and Perdure's own does not.
  failure.stack = data.cause?.stack ?? '';
  return failure;
}

/** The error that {@link toFailure} put in a failure or in one of its causes. */
export function fromFailure(thrown: unknown): PerdureError | undefined {
  for (let failure = thrown; failure instanceof Error; failure = failure.cause) {
    const carries = failure instanceof ApplicationFailure || failure instanceof CancelledFailure;
    const data = carries ? (failure as ApplicationFailure).details?.[0] : undefined;
    if (isErrorData(data)) return errorFromData(data);
  }
  return undefined;
}

/** What Temporal itself says went wrong, below the wrappers. */
export function rootFailure(thrown: unknown): unknown {
  const wraps = thrown instanceof TemporalFailure && ['ActivityFailure', 'ChildWorkflowFailure'].includes(thrown.name);
  return wraps ? rootFailure(thrown.cause) : thrown;
}

export function isErrorData(value: unknown): value is ErrorData {
  return typeof value === 'object' && value !== null && 'retryable' in value && 'code' in value && 'message' in value;
}

/** Fails an update with an error. Thrown as it is, the error would fail the workflow task and reach no caller. */
export function refuse(error: unknown): never {
  throw error instanceof PerdureError ? toFailure(error) : error;
}

/** Runs an update's validator. */
export function refusing(check: () => unknown): void {
  try {
    check();
  } catch (error) {
    refuse(error);
  }
}
