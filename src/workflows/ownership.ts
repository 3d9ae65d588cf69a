// Temporal gives a worker every workflow on its task queue, and the interpreter answers to any type. So it must find
// out whether a workflow is Perdure's before it adds anything to that workflow's history.
import { TimeoutFailure, workflowInfo } from '@temporalio/workflow';
import { isWireObject } from '../base/values/wire.ts';
import { fromFailure, rootFailure } from '../core/protocol/failure.ts';
import { STATUS_MEMO } from '../core/protocol/labels.ts';

const INTERNAL_TYPE = /\.__\w+__$/;

/** Whether Perdure itself started this workflow. It must be asked before the interpreter can have set the memo. */
export function isMarked(): boolean {
  const { workflowType, memo } = workflowInfo();
  return INTERNAL_TYPE.test(workflowType) || memo?.[STATUS_MEMO] !== undefined;
}

/**
 * Passes on the outcome of an unmarked workflow's first local activity, if that shows the workflow to be a graph's run:
 * either this worker has the graph, or history holds what another Perdure worker answered.
 *
 * @throws A plain error otherwise. That fails the workflow task, so the server drops all of its commands, the local
 * activity's marker among them, and offers the task again.
 */
export async function requireOwn<T>(beginning: Promise<T>): Promise<T> {
  const isOwn = await beginning.then(
    (result: unknown) => isWireObject(result) && result.kind === 'began',
    isOwnFailure,
  );
  if (isOwn) return beginning;
  const { workflowType, taskQueue } = workflowInfo();
  throw new Error(
    `This Perdure worker has no graph "${workflowType}", and leaves the workflow to another worker on task queue "${taskQueue}". If it is a graph, deploy it. If not, give Perdure a task queue of its own.`,
  );
}

function isOwnFailure(thrown: unknown): boolean {
  const error = fromFailure(thrown);
  // Only a graph's own code can take long enough to time out, and only a worker that has the graph names it.
  if (!error) return rootFailure(thrown) instanceof TimeoutFailure;
  return error.graph !== undefined || workflowInfo().unsafe.isReplaying;
}
