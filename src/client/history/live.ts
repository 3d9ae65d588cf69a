import type { temporal } from '@temporalio/proto';
import type { PerdureError } from '../../base/errors/perdure-error.ts';
import { isWireObject } from '../../base/values/wire.ts';
import type { LiveTail } from '../../core/machine/entries.ts';
import { ACTIVITY_SCHEDULED } from '../../platform/connection/server-enums.ts';
import type { Session } from '../session.ts';
import { errorOf } from './closing.ts';
import { millisecondsOf } from './pages.ts';
import type { OpenTask, Replica } from './replica.ts';

/** What only the server's pending activities can tell: history has a start only once the activity ends, and no retry. */
interface LiveTask {
  open: OpenTask;
  /** The latest attempt that has started, or 0. */
  attempt: number;
  startedAt?: number;
  lastError?: PerdureError;
  tail?: LiveTail;
}

export async function liveTasks(session: Session, replica: Replica, signal?: AbortSignal): Promise<LiveTask[]> {
  const { ref: execution } = replica.execution;
  const request = (): Promise<temporal.api.workflowservice.v1.IDescribeWorkflowExecutionResponse> =>
    session.service.describeWorkflowExecution({ namespace: session.server.namespace, execution });
  const { workflowId } = execution;
  const description = await (signal
    ? session.waitingOn(workflowId, signal, request)
    : session.about(workflowId, request));

  const byActivity = new Map([...replica.open.values()].map((open) => [open.activity?.id, open]));
  const live: LiveTask[] = [];
  for (const pending of description.pendingActivities ?? []) {
    const open = byActivity.get(pending.activityId ?? '');
    const { spent = 0, probe } = open?.activity?.request ?? {};
    if (!open || probe) continue;
    const tail = await session.read(pending.heartbeatDetails?.payloads?.[0]);
    live.push({
      open,
      attempt: spent + (pending.attempt ?? 1) - (pending.state === ACTIVITY_SCHEDULED ? 1 : 0),
      startedAt: pending.lastStartedTime ? millisecondsOf(pending.lastStartedTime) : undefined,
      lastError: pending.lastFailure ? await errorOf(session, pending.lastFailure) : undefined,
      tail: isWireObject(tail) ? (tail as LiveTail) : undefined,
    });
  }
  return live;
}
