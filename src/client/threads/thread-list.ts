import { THREAD } from '../../core/protocol/names.ts';
import { millisecondsOf } from '../history/pages.ts';
import { type Listing, listAll } from '../listing/listing.ts';
import type { Session } from '../session.ts';
import { parseThreadId, THREAD_PREFIX, type ThreadName, threadWorkflowId } from './thread-id.ts';

export interface ThreadSummary extends ThreadName {
  /** When its latest execution began, which for a long thread is not its first. */
  startedAt: Date;
}

type ThreadFilter = Partial<Omit<ThreadName, 'id'>>;

export function listThreads(session: Session, filter: ThreadFilter): AsyncGenerator<ThreadSummary> {
  return listAll(threadListing(session, filter));
}

/** @param prefix What their ids begin with. */
export function threadListing(
  session: Session,
  { graph, tenantId }: ThreadFilter,
  prefix = '',
): Listing<ThreadSummary> {
  const ids = graph === undefined ? THREAD_PREFIX : threadWorkflowId({ graph, tenantId, id: prefix });
  // The query only narrows. Percent-encoding leaves one character that it cannot hold.
  const query = `ExecutionStatus = "Running" AND WorkflowId STARTS_WITH "${ids.split("'")[0]}"`;
  const { namespace } = session.server;
  return async (pageSize, nextPageToken) => {
    const page = await session.about('the list of threads', () =>
      session.service.listWorkflowExecutions({ namespace, query, pageSize, nextPageToken }),
    );
    const rows = page.executions.map(({ execution, type, startTime }) => async () => {
      const name = parseThreadId(execution?.workflowId ?? '');
      const wanted =
        name?.id.startsWith(prefix) && name.tenantId === tenantId && type?.name === (graph ?? name.graph) + THREAD;
      return name && wanted ? { ...name, startedAt: new Date(millisecondsOf(startTime)) } : undefined;
    });
    return { rows, next: page.nextPageToken };
  };
}
