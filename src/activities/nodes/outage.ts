import type { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Request } from '../../core/protocol/request.ts';
import type { NodeDefinition } from '../../graph/definition.ts';
import type { ErrorPolicy } from '../../graph/nodes/error-policy.ts';
import { nowOf } from '../job.ts';

const PATIENCE = 15 * 60_000;
const FIRST_PAUSE = 5000;
const LONGEST_PAUSE = 60_000;
/** Too many requests, or a provider that is down or overloaded. A 500 is as likely to be the request's own fault. */
const PASSING_STATUSES = [429, 502, 503, 504, 529];

/**
 * How long to wait before trying a node again that has used its attempts on a model provider's outage. There is no wait
 * if the user said how to retry, if a fallback can take over, or once the outage has lasted a quarter of an hour.
 */
export function pauseForOutage(
  node: NodeDefinition,
  request: Request,
  { code, status = 0, retryable, retryAfter = 0 }: PerdureError,
  policy: ErrorPolicy,
): number | undefined {
  const isOutage =
    retryable && ['MODEL_RATE_LIMITED', 'MODEL_UNAVAILABLE'].includes(code) && PASSING_STATUSES.includes(status);
  const hasFallback = typeof policy === 'object' && 'fallbacks' in policy && policy.fallbacks.length > 0;
  // A workflow of the first release would not remember when the outage began.
  if (!isOutage || node.kind !== 'function' || node.retry || hasFallback || request.format === undefined)
    return undefined;
  const now = nowOf(request);
  const lasted = now - (request.outageSince ?? now);
  // The jitter keeps the runs that an outage has stopped from all coming back together.
  const backoff = Math.min(LONGEST_PAUSE, FIRST_PAUSE + lasted / 2) * (0.5 + Math.random() / 2);
  const pause = Math.ceil(Math.max(backoff, retryAfter * (1 + Math.random() / 4)));
  return lasted + retryAfter < PATIENCE ? pause : undefined;
}
