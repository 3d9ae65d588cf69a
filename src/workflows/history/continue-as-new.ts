import { allHandlersFinished, CancellationScope, condition, continueAsNew, workflowInfo } from '@temporalio/workflow';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { bytesOf } from '../../base/values/size.ts';
import type { Progress } from '../../core/machine/progress.ts';
import { following, type Launch } from '../../core/protocol/launch.ts';
import { downgradeProgress } from '../../core/released/format-1.ts';
import { shrink } from '../../core/size/shrink.ts';
import { progressSlots } from '../../core/size/slots.ts';
import type { Run } from '../run.ts';
import { offloadFor } from './offload.ts';

/**
 * Continues as new, with no task running. It returns instead when something came up that must be seen to first, or when
 * there is no blob store and the run must go on in the history that it has.
 */
export async function continueInNewExecution(run: Run): Promise<void> {
  const { progress, lineage, stopped } = run;
  await CancellationScope.nonCancellable(() => condition(() => allHandlersFinished() || run.edits.length > 0));
  await run.parent?.delivered;
  while (run.notices.hasUnsent) await run.notices.flush();
  const { revision } = run;
  const { runId, startTime } = workflowInfo();
  const settled = (): boolean => run.revision === revision && run.stopped === stopped && allHandlersFinished();
  if (!settled()) return;

  try {
    // The first release decided by the size of its own format whether anything goes to the blob store.
    const excess = run.isCurrent() ? 0 : bytesOf(progress) - bytesOf(downgradeProgress(progress));
    const from = await shrink(progress, progressSlots, {
      offload: offloadFor(progress.limits),
      budget: budgetFor(progress) + excess,
      what: `Run "${run.id}" has filled its history and must continue in a new one, but what it has to carry over`,
    });
    const launch: Launch = {
      perdure: {
        from,
        parent: run.parent?.terms,
        steering: run.steering.carried,
        ...following(lineage, runId, startTime.getTime()),
      },
    };
    await CancellationScope.nonCancellable(() => run.meter.roomToClose(bytesOf(launch) - excess));
    if (settled()) await continueAsNew(null, launch);
  } catch (error) {
    if (!(error instanceof PerdureError) || run.meter.stretched) throw error;
    run.meter.stretched = true;
  }
}

/** Journals only grow, so carrying them along each time would cost the square of their length. */
function budgetFor(progress: Progress): number {
  const { inlineState, inlineValue } = progress.limits;
  const journals = Object.values(progress.tasks).flatMap(({ journal }) => journal ?? []);
  if (journals.length === 0) return inlineValue;
  return Math.min(inlineValue, Math.max(inlineState, bytesOf(progress) - bytesOf(journals)));
}
