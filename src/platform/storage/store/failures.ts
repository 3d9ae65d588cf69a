import { PerdureError } from '../../../base/errors/perdure-error.ts';

export function unavailable(label: string, reason: string): PerdureError {
  const message = `The store at ${label} is unavailable: ${reason}. Check that it can be reached and has space, and try again.`;
  return new PerdureError('STORE_UNAVAILABLE', message);
}

export function misconfigured(problem: string): PerdureError {
  return new PerdureError(
    'INVALID_CONFIGURATION',
    `The store ${problem}. Set PERDURE_STORE or "store" to a file's path or to postgres://user:password@host/database.`,
  );
}
