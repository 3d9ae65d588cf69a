import type { temporal } from '@temporalio/proto';
import { STATUS_MEMO } from '../../core/protocol/labels.ts';
import { NOTICE, THREAD } from '../../core/protocol/names.ts';
import { RUNNING } from '../../platform/connection/server-enums.ts';
import type { ExecutionRef } from '../history/pages.ts';
import { ifFound, type Session } from '../session.ts';
import { equals } from './list.ts';

export type Description = temporal.api.workflowservice.v1.IDescribeWorkflowExecutionResponse;

/** There is none for an execution that is gone. */
export function describe(session: Session, execution: ExecutionRef): Promise<Description | undefined> {
  const request = { namespace: session.server.namespace, execution };
  return ifFound(session.about(execution.workflowId, () => session.service.describeWorkflowExecution(request)));
}

export function executionOf({ workflowExecutionInfo: info }: Description): Required<ExecutionRef> {
  return { workflowId: info?.execution?.workflowId ?? '', runId: info?.execution?.runId ?? '' };
}

export function isOpen({ workflowExecutionInfo: info }: Description): boolean {
  return info?.status === RUNNING;
}

export function isThread({ workflowExecutionInfo: info }: Description): boolean {
  return info?.type?.name?.endsWith(THREAD) ?? false;
}

/** Whether it is a run, a thread or a batch of notices, and not some other workflow in the namespace. */
export function isPerdures(description: Description): boolean {
  const { type, memo } = description.workflowExecutionInfo ?? {};
  return isThread(description) || type?.name?.endsWith(NOTICE) || memo?.fields?.[STATUS_MEMO] !== undefined;
}

/** The executions in the server's index, each with only its ids, type and status. `openOn` is a task queue. */
export async function listExecutions(
  session: Session,
  { workflowId, openOn }: { workflowId?: string; openOn?: string } = {},
): Promise<Description[]> {
  const open = openOn === undefined ? [] : ['ExecutionStatus = "Running"'];
  const query = [...open, ...equals('TaskQueue', openOn), ...equals('WorkflowId', workflowId)].join(' AND ');
  const { namespace } = session.server;
  const all: Description[] = [];
  let nextPageToken: Uint8Array | undefined;
  do {
    const page = await session.about('the list of runs', () =>
      session.service.listWorkflowExecutions({ namespace, query, nextPageToken }),
    );
    for (const { execution, type, status, taskQueue } of page.executions) {
      if (workflowId !== undefined && execution?.workflowId !== workflowId) continue;
      if (openOn === undefined || taskQueue === openOn)
        all.push({ workflowExecutionInfo: { execution, type, status } });
    }
    nextPageToken = page.nextPageToken;
  } while (nextPageToken?.length);
  return all;
}
