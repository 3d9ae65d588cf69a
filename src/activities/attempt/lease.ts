import type { Context } from '@temporalio/activity';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import type { Request } from '../../core/protocol/request.ts';

/** The rest of a timeout is left for a worker's clock that is behind the server's. */
const TRUSTED_SHARE = 0.8;

/**
 * Whether a task is still this worker's to begin. One that reached a frozen or cut-off worker may have been given to
 * another since, and its result recorded. A task that is younger than its timeouts cannot have been, and costs no call.
 *
 * @returns False for a local node that may be overdue. It then runs as an ordinary activity, if its run is still here.
 * @throws `WORKER_LOST` unless the server says that an old task is still this worker's.
 */
export async function holdsLease({ client, info }: Context, { beginBy }: Request): Promise<boolean> {
  // A later attempt at a local node would lose its count by becoming an ordinary activity.
  if (info.isLocal) return beginBy === undefined || info.attempt > 1 || Date.now() <= beginBy;

  const lease = Math.min(info.heartbeatTimeoutMs || Number.POSITIVE_INFINITY, info.startToCloseTimeoutMs);
  for (let until = info.currentAttemptScheduledTimestampMs + lease * TRUSTED_SHARE; Date.now() > until; ) {
    until = Date.now() + lease;
    // The SDK's own heartbeat does not wait for the server's answer.
    await client.workflowService
      .recordActivityTaskHeartbeat({ namespace: client.options.namespace, taskToken: info.taskToken })
      .catch((cause: unknown) => {
        const message = `"${info.activityType}" was not begun, since it may have gone to another worker: ${messageOf(cause)}`;
        throw new PerdureError('WORKER_LOST', message, { cause, retryable: true });
      });
  }
  return true;
}
