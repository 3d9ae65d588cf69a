import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';

/** Anything that was thrown on the way to a running server, as an error with a code. */
export function asStartFailure(thrown: unknown): PerdureError {
  if (thrown instanceof PerdureError) return thrown;
  return new PerdureError('SERVER_START_FAILED', `The Temporal server could not start: ${messageOf(thrown)}`, {
    cause: thrown,
  });
}
