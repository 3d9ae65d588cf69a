import { THREAD } from '../workflows/protocol/names.ts';
import type { Session } from './session.ts';
import { parseThreadId, THREAD_PREFIX, type ThreadName, threadWorkflowId } from './thread-id.ts';

export interface ThreadSummary extends ThreadName {
  /** When its latest execution began, which for a long thread is not its first. */
  startedAt: Date;
}

export async function* listThreads(
  session: Session,
  { graph, tenantId }: { graph?: string; tenantId?: string },
): AsyncGenerator<ThreadSummary> {
  const ids = graph === undefined ? THREAD_PREFIX : threadWorkflowId({ graph, tenantId, id: '' });
  // The query only narrows. Percent-encoding leaves one character that it cannot hold.
  const query = `ExecutionStatus = "Running" AND WorkflowId STARTS_WITH "${ids.split("'")[0]}"`;
  const executions = session.temporal.workflow.list({ query })[Symbol.asyncIterator]();
  for (;;) {
    const { done, value: info } = await session.about('the list of threads', () => executions.next());
    if (done) return;
    const name = parseThreadId(info.workflowId);
    if (name && name.tenantId === tenantId && info.type === (graph ?? name.graph) + THREAD)
      yield { ...name, startedAt: info.startTime };
  }
}
