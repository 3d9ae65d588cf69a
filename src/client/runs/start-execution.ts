import { WorkflowExecutionAlreadyStartedError, type WorkflowOptions } from '@temporalio/client';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Wire } from '../../base/values/wire.ts';
import { runMemo, tenantAttributes } from '../../core/protocol/labels.ts';
import type { Launch } from '../../core/protocol/launch.ts';
import { priorityFor, tenantOf } from '../../core/protocol/priority.ts';
import { traceLaunch } from '../../platform/telemetry/launch-span.ts';
import { hasSearchAttributes } from '../listing/search-attributes.ts';
import type { Session } from '../session.ts';
import { THREAD_PREFIX } from '../threads/thread-id.ts';

/** How a new run is labelled for listings, and ranked in its task queue. */
export async function labelsFor(
  session: Session,
  launch: Launch,
): Promise<Pick<WorkflowOptions, 'memo' | 'typedSearchAttributes' | 'priority'>> {
  const context = launch.perdure?.from?.context ?? launch.context;
  const tenant = tenantOf(context);
  return {
    memo: runMemo(tenant),
    typedSearchAttributes: tenantAttributes(tenant, tenant !== undefined && (await hasSearchAttributes(session))),
    priority: priorityFor(launch.priority, context),
  };
}

export interface NewExecution {
  graph: string;
  id: string;
  taskQueue: string;
  input: Wire;
  launch: Launch;
}

/** Starts a run's workflow, unless that id has one. A resumed run takes over the id of its own failed execution. */
export async function startExecution(session: Session, run: NewExecution): Promise<void> {
  const { previous, from } = run.launch.perdure ?? {};
  // A subgraph's id is its parent's and then a slash, so the bare word could reach a thread's too.
  if (`${run.id}/`.startsWith(THREAD_PREFIX))
    throw new PerdureError('RUN_ID_TAKEN', `Id "${run.id}" is kept for threads. Choose another.`);
  const verb = previous ? 'resume' : from ? 'fork' : 'start';
  return traceLaunch(verb, run, (launch) => startWorkflow(session, { ...run, launch }));
}

async function startWorkflow(session: Session, { graph, id, taskQueue, input, launch }: NewExecution): Promise<void> {
  const { workflow } = session.temporal;
  const labels = await labelsFor(session, launch);
  await session.about(id, async () => {
    try {
      await workflow.start(graph, {
        workflowId: id,
        taskQueue,
        args: Object.keys(launch).length > 0 ? [input, launch] : [input],
        ...labels,
        workflowIdReusePolicy: launch.perdure?.previous ? 'ALLOW_DUPLICATE_FAILED_ONLY' : 'REJECT_DUPLICATE',
      });
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
      const { type, memo } = await workflow.getHandle(id).describe();
      // Handing back another tenant's run would hand over its data.
      const owner =
        type !== graph
          ? `a run of "${type}"`
          : memo?.perdureTenant !== labels.memo?.perdureTenant && "another tenant's run";
      if (owner) throw new PerdureError('RUN_ID_TAKEN', `Id "${id}" belongs to ${owner}. Choose another.`);
    }
  });
}
