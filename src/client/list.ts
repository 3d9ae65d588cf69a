import type { WorkflowExecutionInfo } from '@temporalio/client';
import { PerdureError } from '../errors/perdure-error.ts';
import type { Graph } from '../graph/graph.ts';
import type { RunStatus } from '../graph/report.ts';
import { type RunMemo, STATUS_ATTRIBUTE, STATUS_MEMO, TENANT_ATTRIBUTE } from '../workflows/protocol/labels.ts';
import { hasSearchAttributes } from './search-attributes.ts';
import { ifFound, type Session } from './session.ts';
import { nameOfGraph } from './start.ts';

type ListedStatus = Exclude<RunStatus, 'queued'>;

export interface ListOptions {
  graph?: Graph | string;
  /** `waiting` is for an answer. */
  status?: ListedStatus;
  tenantId?: string;
}

export interface RunSummary {
  id: string;
  graph: string;
  status: ListedStatus;
  tenantId?: string;
  /** When its latest execution began, which for a long or resumed run is not its first. */
  startedAt: Date;
  endedAt?: Date;
  /** For a subgraph or a turn, the id of the workflow that started it. */
  parentId?: string;
}

const EXECUTION_STATUSES: Record<ListedStatus, string[]> = {
  running: ['Running'],
  waiting: ['Running'],
  paused: ['Running'],
  completed: ['Completed'],
  failed: ['Failed', 'Terminated', 'TimedOut'],
  cancelled: ['Canceled'],
};

export async function* listRuns(
  session: Session,
  { graph, status, tenantId }: ListOptions,
): AsyncGenerator<RunSummary> {
  if (status !== undefined && !Object.hasOwn(EXECUTION_STATUSES, status)) {
    const valid = Object.keys(EXECUTION_STATUSES).join(', ');
    throw new PerdureError('INVALID_CONFIGURATION', `"${status}" is not a status. Use one of: ${valid}.`);
  }
  const type = graph === undefined ? undefined : nameOfGraph(graph);
  const wait = status === 'waiting' || status === 'paused' ? status : undefined;
  const indexed = (tenantId ?? wait) !== undefined && (await hasSearchAttributes(session.server));
  const query = [
    status
      ? `ExecutionStatus IN ("${EXECUTION_STATUSES[status].join('", "')}")`
      : 'ExecutionStatus != "ContinuedAsNew"',
    ...equals('WorkflowType', type),
    ...(indexed ? [...equals(TENANT_ATTRIBUTE.name, tenantId), ...equals(STATUS_ATTRIBUTE.name, wait)] : []),
  ].join(' AND ');

  const { workflow } = session.temporal;
  const executions = workflow.list({ query })[Symbol.asyncIterator]();
  for (;;) {
    const { done, value: info } = await session.about('the list of runs', () => executions.next());
    if (done) return;
    const found = statusOf(info);
    if (!found || (status && found !== status) || (type && info.type !== type)) continue;
    const tenant = (info.memo as RunMemo).perdureTenant;
    if (tenantId !== undefined && tenant !== tenantId) continue;
    if (found === 'failed' || found === 'cancelled') {
      // A resumed run leaves its failed execution behind under the same id.
      const latest = await ifFound(
        session.about(info.workflowId, () => workflow.getHandle(info.workflowId).describe()),
      );
      if (latest?.runId !== info.runId) continue;
    }
    const parentId = info.parentExecution?.workflowId ?? undefined;
    yield {
      id: info.workflowId,
      graph: info.type,
      status: found,
      tenantId: tenant,
      startedAt: info.startTime,
      endedAt: info.closeTime,
      parentId,
    };
  }
}

/** There is none for a workflow that is not a run. */
function statusOf({ memo, status }: WorkflowExecutionInfo): ListedStatus | undefined {
  const live = memo?.[STATUS_MEMO];
  if (live === undefined) return undefined;
  if (status.name === 'RUNNING') return live as ListedStatus;
  return status.name === 'COMPLETED' ? 'completed' : status.name === 'CANCELLED' ? 'cancelled' : 'failed';
}

/**
 * A term of a query, which only narrows what the caller then filters. The server matches no text with a quote or a
 * backslash in it, however that is escaped, so such text gives no term.
 */
export function equals(attribute: string, text: string | undefined): string[] {
  return text === undefined || /["\\\p{Cc}]/u.test(text) ? [] : [`${attribute} = "${text}"`];
}
