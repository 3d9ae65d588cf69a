import { allHandlersFinished, CancelledFailure, condition } from '@temporalio/workflow';
import { errorToData } from '../base/errors/error-data.ts';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { applyFields } from '../base/values/change.ts';
import { bytesOf } from '../base/values/size.ts';
import type { Wire, WireObject } from '../base/values/wire.ts';
import type { Ended } from '../core/machine/entries.ts';
import { allUndo } from '../core/machine/progress.ts';
import { toFailure } from '../core/protocol/failure.ts';
import { shrink } from '../core/size/shrink.ts';
import { handbackSlots } from '../core/size/slots.ts';
import { itemsOf } from '../core/steps/chunks.ts';
import { addUsage } from '../core/steps/notes.ts';
import { compact } from '../core/steps/outcome.ts';
import { findConflict, gatherWrites } from '../core/steps/writes.ts';
import { statusAfter } from '../core/views/run-status.ts';
import type { Handback } from '../core/waits/wait.ts';
import { END } from '../graph/definition.ts';
import { refuseWaitingEdits } from './edits.ts';
import { fold } from './fold.ts';
import { continueInNewExecution } from './history/continue-as-new.ts';
import { offloadFor } from './history/offload.ts';
import type { Run } from './run.ts';
import { call } from './tasks/call.ts';

/** A run's result: the final state, or the graph's `output`. */
export async function succeed(run: Run): Promise<Wire> {
  const { plan, state, step, written, added, undo } = run.progress;
  const { parent } = run.lineage;
  run.over = true;
  const request = { action: 'output', step, budget: parent?.kind === 'graph' ? parent.budget : undefined } as const;
  const ended = plan.output
    ? await run.scope.run(() => call<Ended>(run, { node: END, request, needsState: true, local: true }))
    : undefined;
  if (ended && !parent) return settle(run, ended.result);

  const forGraph = parent?.kind === 'graph' && { written, added, undo: [...undo], result: ended?.result };
  const handback = await handBack(run, { state: ended && parent?.call ? {} : state, ...forGraph });
  return settle(run, ended ? ended.result : handback.state);
}

/** Undoes what can be undone, and gives the failure that the run ends with. */
export async function fail(run: Run, cause: PerdureError): Promise<Error> {
  const { progress } = run;
  const error = run.locate(cause);
  run.over = true;
  run.stop(error);
  const recording = run.recordFailure(error);
  refuseWaitingEdits(run);
  if (recording) await recording;
  run.status.show();

  await compensate(run);
  // A turn that was undone leaves its thread as it found it.
  if (run.lineage.parent?.kind === 'thread' && progress.checkpoints > 0 && progress.undone === 0) {
    await unlessFailing(async () => handBack(run, { state: await stateSoFar(run) }));
  }
  const cancelled = error.code === 'CANCELLED' && run.cancelRequested;
  if (!cancelled && statusAfter(error, run.id) === 'cancelled' && run.isCurrent()) run.status.endsCancelled();
  return settle(run, cancelled ? new CancelledFailure(error.message, [progress.ending]) : toFailure(error));
}

/** Makes the state small enough to leave this workflow, and gives it to the parent if there is one. */
async function handBack(run: Run, whole: Handback): Promise<Handback> {
  const { limits } = run.progress;
  const { parent } = run.lineage;
  const handback = await shrink(whole, handbackSlots, {
    offload: offloadFor(limits),
    budget: parent?.budget ?? limits.inlineValue,
    what: `The final state of run "${run.id}"`,
  });
  run.parent?.handBack(handback);
  return handback;
}

/** The state with the writes of the open step's finished tasks, so that a thread keeps the work that was done. */
async function stateSoFar(run: Run): Promise<WireObject> {
  const { state, step } = run.progress;
  const done = compact(run.progress.done);
  if (findConflict(done, step + 1)) return state;
  const { changes, folds } = gatherWrites(done.map(({ writes }) => writes));
  if (Object.keys(folds).length === 0) return applyFields(state, changes);
  const folded = await unlessFailing(() => fold(run, folds));
  return folded ? applyFields(state, { ...changes, ...folded.changes }) : state;
}

/** The run is failing already, and its first error is the one to report. */
async function unlessFailing<T>(action: () => Promise<T>): Promise<T | undefined> {
  try {
    return await action();
  } catch (error) {
    if (error instanceof PerdureError) return undefined;
    throw error;
  }
}

/** The last things before the workflow closes. An update that was still open then would fail with no reason given. */
async function settle<T>(run: Run, ending: T): Promise<T> {
  const { plan, step, checkpoints, ending: error, usage, usageTold } = run.progress;
  if (usage && run.lineage.parent?.kind === 'graph') {
    run.parent?.send({ kind: 'used', usage: addUsage(usage, usageTold, -1), at: Date.now() });
  }
  refuseWaitingEdits(run);
  // A run that was refused at its start has no plan to say whether a hook waits for it.
  if (plan.finishes || (checkpoints === 0 && error?.code !== 'CANCELLED')) {
    const request = { action: 'finish', step, error } as const;
    const ended = await unlessFailing(() =>
      call<Ended>(run, { node: END, request, impatient: true, summary: 'onFinish' }),
    );
    if (ended?.untold) run.notices.retryFinish(ended.untold);
  }
  if (run.notices.hasUnsent) await run.notices.flush();
  await condition(allHandlersFinished);
  await run.parent?.delivered;
  await run.meter.roomToClose(bytesOf(ending instanceof Error ? null : ending));
  return ending;
}

/** Undoes finished tasks one at a time, the last first. One that cannot be undone is recorded, and stops no other. */
export async function compensate(run: Run): Promise<void> {
  const { progress } = run;
  const items = itemsOf(allUndo(progress)).reverse();
  for (const [index, { to: type, input }] of items.slice(progress.undone).entries()) {
    if (index > 0 && !run.meter.stretched && run.meter.isFull(progress.limits)) await continueInNewExecution(run);
    const policy = progress.plan.compensations?.[type];
    try {
      run.record(
        await call(run, { node: type, type, request: { action: 'undo', input }, policy, summary: 'compensate' }),
      );
    } catch (error) {
      if (!(error instanceof PerdureError)) throw error;
      await run.note({ kind: 'undone', activity: type, error: errorToData(error), at: Date.now() });
    }
  }
}
