import type { temporal } from '@temporalio/proto';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { isSearchable, STATUS_ATTRIBUTE, STATUS_MEMO, TENANT_ATTRIBUTE } from '../../core/protocol/labels.ts';
import type { Graph } from '../../graph/graph.ts';
import type { RunStatus } from '../../graph/report.ts';
import { CANCELED, COMPLETED, RUNNING } from '../../platform/connection/server-enums.ts';
import { millisecondsOf } from '../history/pages.ts';
import { nameOfGraph } from '../runs/start.ts';
import { ifFound, type Session } from '../session.ts';
import { type Listing, listAll } from './listing.ts';
import { hasSearchAttributes } from './search-attributes.ts';

type ListedStatus = Exclude<RunStatus, 'queued'>;

export interface ListOptions {
  graph?: Graph | string;
  /** `waiting` is for an answer, and `suspended` for time or a signal. */
  status?: ListedStatus;
  tenantId?: string;
}

export interface RunSummary {
  id: string;
  graph: string;
  status: ListedStatus;
  tenantId?: string;
  startedAt: Date;
  endedAt?: Date;
  /** For a subgraph or a turn, the id of the workflow that started it. */
  parentId?: string;
  /** Why this client cannot read the run, such as `ENCRYPTION_KEY_MISSING`. Its `status` and `tenantId` may then be off. */
  error?: PerdureError;
}

const EXECUTION_STATUSES: Record<ListedStatus, string[]> = {
  running: ['Running'],
  waiting: ['Running'],
  suspended: ['Running'],
  paused: ['Running'],
  completed: ['Completed'],
  failed: ['Failed', 'Terminated', 'TimedOut'],
  cancelled: ['Canceled', 'Failed'],
};

/** By the server's number for an execution's status. */
const CLOSED_AS: Record<number, ListedStatus> = { [COMPLETED]: 'completed', [CANCELED]: 'cancelled' };

export interface RunFilter {
  graphs?: readonly string[];
  status?: ListedStatus;
  /** `null` is for the runs that have no tenant. */
  tenantId?: string | null;
  /** Who began them. `null` is a user who can have begun none. */
  userId?: string | null;
}

export async function* listRuns(session: Session, { graph, ...filter }: ListOptions): AsyncGenerator<RunSummary> {
  const graphs = graph === undefined ? undefined : [nameOfGraph(graph)];
  yield* listAll(await runListing(session, { ...filter, graphs }));
}

export async function runListing(session: Session, filter: RunFilter): Promise<Listing<RunSummary>> {
  const { namespace } = session.server;
  const query = await queryFor(session, filter);
  return async (pageSize, nextPageToken) => {
    const page = await session.about('the list of runs', () =>
      session.service.listWorkflowExecutions({ namespace, query, pageSize, nextPageToken }),
    );
    return { rows: page.executions.map((info) => () => summaryIf(session, info, filter)), next: page.nextPageToken };
  };
}

async function queryFor(session: Session, { graphs, status, tenantId }: RunFilter): Promise<string> {
  if (status !== undefined && !Object.hasOwn(EXECUTION_STATUSES, status)) {
    const valid = Object.keys(EXECUTION_STATUSES).join(', ');
    throw new PerdureError('INVALID_CONFIGURATION', `"${status}" is not a status. Use one of: ${valid}.`);
  }
  const wait = isWait(status) ? status : undefined;
  const indexed = (tenantId !== undefined || wait !== undefined) && (await hasSearchAttributes(session));
  const tenant = tenantId === null ? [`${TENANT_ATTRIBUTE.name} IS NULL`] : equals(TENANT_ATTRIBUTE.name, tenantId);
  const types = graphs?.flatMap((name) => equals('WorkflowType', name)) ?? [];
  return [
    status
      ? `ExecutionStatus IN ("${EXECUTION_STATUSES[status].join('", "')}")`
      : 'ExecutionStatus != "ContinuedAsNew"',
    ...(types.length > 0 && types.length === graphs?.length ? [`(${types.join(' OR ')})`] : []),
    ...(indexed ? [...tenant, ...equals(STATUS_ATTRIBUTE.name, wait)] : []),
  ].join(' AND ');
}

function isWait(status: ListedStatus | undefined): status is 'waiting' | 'suspended' | 'paused' {
  return status === 'waiting' || status === 'suspended' || status === 'paused';
}

/** There is none for a workflow that is not a run, or that the filter leaves out. */
async function summaryIf(
  session: Session,
  info: temporal.api.workflow.v1.IWorkflowExecutionInfo,
  filter: RunFilter,
): Promise<RunSummary | undefined> {
  const [id, graph, memo] = [info.execution?.workflowId ?? '', info.type?.name ?? '', info.memo?.fields ?? {}];
  if (!memo[STATUS_MEMO] || filter.graphs?.includes(graph) === false) return undefined;
  const { live, tenantId, firstStart, error } = await labelsOf(session, info, filter);
  const status =
    info.status === RUNNING ? live : (CLOSED_AS[info.status ?? 0] ?? (memo.perdureCancelled ? 'cancelled' : 'failed'));
  if (filter.status !== undefined && status !== filter.status) return undefined;
  // A run whose tenant cannot be read is still some tenant's.
  const tenant = memo.perdureTenant ? tenantId : null;
  if (filter.tenantId !== undefined && tenant !== filter.tenantId) return undefined;
  if (filter.userId !== undefined && (error || (await session.read(memo.perdureUser)) !== filter.userId))
    return undefined;
  if (status === 'failed' || status === 'cancelled') {
    // A resumed run leaves its failed execution behind under the same id.
    const request = { namespace: session.server.namespace, execution: { workflowId: id } };
    const latest = await ifFound(session.about(id, () => session.service.describeWorkflowExecution(request)));
    if (latest?.workflowExecutionInfo?.execution?.runId !== info.execution?.runId) return undefined;
  }
  return {
    id,
    graph,
    status,
    tenantId,
    startedAt: new Date(firstStart ?? millisecondsOf(info.startTime)),
    endedAt: info.closeTime ? new Date(millisecondsOf(info.closeTime)) : undefined,
    parentId: info.parentExecution?.workflowId ?? undefined,
    ...(error && { error }),
  };
}

/** What a run's memo says. If that cannot be decrypted, it is what the search attributes say, which are in the clear. */
async function labelsOf(
  session: Session,
  { memo, searchAttributes }: temporal.api.workflow.v1.IWorkflowExecutionInfo,
  filter: RunFilter,
): Promise<{ live: ListedStatus; tenantId?: string; firstStart?: number; error?: PerdureError }> {
  try {
    const fields = memo?.fields ?? {};
    return {
      live: (await session.read(fields[STATUS_MEMO])) as ListedStatus,
      tenantId: (await session.read(fields.perdureTenant)) as string | undefined,
      firstStart: (await session.read(fields.perdureStartedAt)) as number | undefined,
    };
  } catch (error) {
    if (!(error instanceof PerdureError)) throw error;
    const keyword = async ({ name }: { name: string }): Promise<string | undefined> =>
      [await session.read(searchAttributes?.indexedFields?.[name])].flat()[0] as string | undefined;
    // With no search attributes, an open run may be waiting or paused for all that can be told.
    const possible = isWait(filter.status) ? filter.status : 'running';
    const live = (await hasSearchAttributes(session)) ? ((await keyword(STATUS_ATTRIBUTE)) ?? 'running') : possible;
    return { live: live as ListedStatus, tenantId: await keyword(TENANT_ATTRIBUTE), error };
  }
}

/** A term of a query, which only narrows what the caller then filters. Text that cannot be searched for gives none. */
export function equals(attribute: string, text: string | undefined): string[] {
  return isSearchable(text) ? [`${attribute} = "${text}"`] : [];
}
