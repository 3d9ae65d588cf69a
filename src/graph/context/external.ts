import type { Duration } from '../../base/duration.ts';
import type { RetryPolicy } from '../nodes/node-options.ts';

/** A workflow's or an activity's function, of which only the name and the types are used. */
export type ExternalFunction = (...args: never[]) => unknown;
export type UntypedFunction = (...args: unknown[]) => unknown;

/** They are sent as Temporal's own client would send them: as JSON or bytes, and never encrypted by Perdure. */
type Arguments<Args extends unknown[]> = [] extends Args ? { args?: Args } : { args: Args };

interface Common {
  /** Where its workers are. */
  taskQueue: string;
  /** Temporal's defaults hold: an activity is tried without limit, and a workflow once. */
  retry?: RetryPolicy;
}

export type ExecuteChildOptions<Args extends unknown[] = unknown[]> = Common &
  Arguments<Args> & {
    /** The run's id, a slash and the wait's, unless set. */
    workflowId?: string;
    workflowIdReusePolicy?: 'ALLOW_DUPLICATE' | 'ALLOW_DUPLICATE_FAILED_ONLY' | 'REJECT_DUPLICATE';
    workflowExecutionTimeout?: Duration;
    workflowRunTimeout?: Duration;
    workflowTaskTimeout?: Duration;
    cancellationType?: 'ABANDON' | 'TRY_CANCEL' | 'WAIT_CANCELLATION_REQUESTED' | 'WAIT_CANCELLATION_COMPLETED';
    parentClosePolicy?: 'TERMINATE' | 'ABANDON' | 'REQUEST_CANCEL';
    memo?: Record<string, unknown>;
  };

/** It needs `startToCloseTimeout` or `scheduleToCloseTimeout`. */
export type ExecuteActivityOptions<Args extends unknown[] = unknown[]> = Common &
  Arguments<Args> & {
    startToCloseTimeout?: Duration;
    scheduleToCloseTimeout?: Duration;
    scheduleToStartTimeout?: Duration;
    heartbeatTimeout?: Duration;
    cancellationType?: 'ABANDON' | 'TRY_CANCEL' | 'WAIT_CANCELLATION_COMPLETED';
  };
