import type { temporal } from '@temporalio/proto';
import { CLOSE_EVENT_ONLY } from '../../platform/connection/server-enums.ts';
import type { Session } from '../session.ts';

export type HistoryEvent = temporal.api.history.v1.IHistoryEvent;

/** One execution of a run. With no `runId`, its latest. */
export interface ExecutionRef {
  workflowId: string;
  runId?: string;
}

export interface Reading {
  /** Wait for new events until the execution closes. */
  follow?: boolean;
  signal?: AbortSignal;
}

/** An execution's history, a page at a time. */
export async function* historyPages(
  session: Session,
  execution: ExecutionRef,
  { follow, signal, pageSize, closeOnly }: Reading & { pageSize?: number; closeOnly?: boolean } = {},
): AsyncGenerator<HistoryEvent[]> {
  let nextPageToken: Uint8Array | undefined;
  do {
    const request = (): Promise<temporal.api.workflowservice.v1.IGetWorkflowExecutionHistoryResponse> =>
      session.service.getWorkflowExecutionHistory({
        namespace: session.server.namespace,
        execution,
        nextPageToken,
        maximumPageSize: pageSize,
        waitNewEvent: follow,
        historyEventFilterType: closeOnly ? CLOSE_EVENT_ONLY : undefined,
        skipArchival: true,
      });
    const { workflowId } = execution;
    const page = await (follow ? session.waitingOn(workflowId, signal, request) : session.about(workflowId, request));
    nextPageToken = page.nextPageToken ?? undefined;
    yield page.history?.events ?? [];
  } while (nextPageToken?.length);
}

export function millisecondsOf(time: HistoryEvent['eventTime']): number {
  return Number(time?.seconds ?? 0) * 1000 + Math.floor((time?.nanos ?? 0) / 1e6);
}
