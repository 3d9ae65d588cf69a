import { errorToData } from '../errors/error-data.ts';
import { PerdureError } from '../errors/perdure-error.ts';
import { call } from './call.ts';
import { carryOver } from './carry-over.ts';
import type { Run } from './run.ts';
import { type Batch, itemsOf } from './steps/batch.ts';
import { inStepOrder } from './steps/outcome.ts';
import type { Progress } from './steps/progress.ts';

/** Undoes finished tasks one at a time, the last first. One that cannot be undone is recorded, and stops no other. */
export async function compensate(run: Run): Promise<void> {
  const { progress } = run;
  const items = itemsOf(allUndo(progress)).reverse();
  for (const [index, { to: type, input }] of items.slice(progress.undone).entries()) {
    if (index > 0 && !run.meter.stretched && run.meter.isFull(progress.limits)) await carryOver(run);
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

/** Those of closed steps, then of the open step's finished tasks, then of subgraphs whose task had yet to finish. */
export function allUndo({ undo, done, returned }: Progress): Batch[] {
  return [
    undo,
    ...inStepOrder(done).map((task) => task.undo),
    ...Object.values(returned).map((h) => h.undo ?? []),
  ].flat();
}
