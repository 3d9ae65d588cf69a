import { CancellationScope, CancelledFailure, TemporalFailure, TerminatedFailure } from '@temporalio/workflow';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { bytesOf } from '../../base/values/size.ts';
import { FORMAT, type Progress } from '../../core/machine/progress.ts';
import { type Task, taskId } from '../../core/machine/task.ts';
import { fromFailure, rootFailure } from '../../core/protocol/failure.ts';
import { priorityFor, startMemo } from '../../core/protocol/labels.ts';
import type { Launch, Parent } from '../../core/protocol/launch.ts';
import { downgradeProgress } from '../../core/released/format-1.ts';
import { MAX_ID_BYTES, MAX_PAYLOAD } from '../../core/size/limits.ts';
import { tooLarge } from '../../core/size/shrink.ts';
import { type ChildWait, waitsOf } from '../../core/waits/wait.ts';
import { activityType } from '../../graph/plan.ts';
import type { Run } from '../run.ts';

/** Sets a subgraph's error apart from those of the node's own mappings. */
export class SubgraphFailure {
  readonly error: PerdureError;

  constructor(error: PerdureError) {
    this.error = error;
  }
}

/** How many times in all a run's children may tell it of their sleeps and statuses. See `Parent.quota`. */
const QUOTA = 2000;
const LEAST_QUOTA = 6;

/** Runs a subgraph, or a graph that a node calls, to its end as a child workflow. It signals what it hands back before it closes. */
export async function runChild(
  run: Run,
  task: Task,
  wait: ChildWait,
  { budget, share }: Pick<Parent, 'budget' | 'share'>,
): Promise<void> {
  const { plan, context, data, within = [], uid, waits, skipped } = run.progress;
  const { subgraph = wait.graph ?? '', taskQueue } = plan.nodes[task.node] ?? {};
  // A wait that was recorded in format 1 has no id, and is not in the table.
  const id = wait.id || taskId(task);
  const format = waits[id] && run.isCurrent() ? FORMAT : undefined;
  const siblings = Math.max(run.machine.pendingCount, wait.name ? waitsOf(run.progress, 'child').length : 1);
  const quota = format && Math.max(LEAST_QUOTA, Math.floor(QUOTA / Math.max(1, siblings)));
  const workflowId = `${run.id}/${id}`;
  if (bytesOf(workflowId) - '""'.length > MAX_ID_BYTES) {
    throw new PerdureError(
      'INVALID_INPUT',
      `The id of subgraph "${task.node}"'s run would be too long for Temporal: over ${MAX_ID_BYTES} bytes. Shorten the run's id or the nodes' names, or nest less deeply.`,
    );
  }
  const from = wait.from && (format ? wait.from : (downgradeProgress(wait.from) as unknown as Progress));
  const launch: Launch = {
    priority: plan.priority,
    ...from?.settings,
    context,
    perdure: {
      parent: {
        kind: 'graph',
        task: id,
        budget,
        format,
        share,
        quota,
        call: wait.graph === undefined ? undefined : true,
      },
      skipped,
      uid: `${uid}/${id}`,
      within: [...within, activityType(plan.graph, task.node)],
      data: wait.data ? { ...data, ...wait.data } : data,
      ...(from && { from, adopt: {} }),
    },
  };
  const args = [wait.input, launch];
  if (bytesOf(args) > MAX_PAYLOAD)
    throw tooLarge(`The input of subgraph "${task.node}"`, bytesOf(args), run.progress.limits.blobs);

  try {
    const options = {
      workflowId,
      taskQueue,
      args,
      memo: startMemo(context),
      priority: priorityFor(plan.priority, context),
    };
    const result = await run.meter.remote(bytesOf(args), () => run.children.execute(id, subgraph, options));
    run.meter.count(3, bytesOf(result));
  } catch (thrown) {
    throw childError(thrown, task, workflowId, CancellationScope.current().consideredCancelled);
  }
}

function childError(thrown: unknown, { node, step }: Task, workflowId: string, stopping: boolean): unknown {
  const failure = rootFailure(thrown);
  if ((stopping && failure instanceof CancelledFailure) || !(failure instanceof TemporalFailure)) return thrown;
  const known = failure instanceof CancelledFailure ? undefined : fromFailure(failure);
  const what = failure instanceof TerminatedFailure ? 'was terminated' : `ended early: ${failure.message}`;
  return new SubgraphFailure(
    known ?? new PerdureError('NODE_FAILED', `Subgraph "${node}" (run "${workflowId}") ${what}`, { node, step }),
  );
}
