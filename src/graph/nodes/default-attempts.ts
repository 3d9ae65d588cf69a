import type { RetryPolicy } from './node-options.ts';

const ATTEMPTS = Symbol.for('perdure.attempts');

/**
 * A policy with another default for `maximumAttempts`, for the nodes of Perdure's own graphs. Unlike a limit that a user
 * sets, it gives way when workers are lost.
 */
export function withDefaultAttempts(attempts: number, retry?: RetryPolicy): RetryPolicy {
  return { ...retry, ...{ [ATTEMPTS]: attempts } };
}

export function defaultAttemptsOf(retry: RetryPolicy | undefined): number | undefined {
  return (retry as { [ATTEMPTS]?: number } | undefined)?.[ATTEMPTS];
}
