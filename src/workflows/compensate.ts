import { errorToData } from '../base/errors/error-data.ts';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { allUndo } from '../core/machine/undo.ts';
import { itemsOf } from '../core/steps/batch.ts';
import { carryOver } from './history/carry-over.ts';
import type { Run } from './run.ts';
import { call } from './tasks/call.ts';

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
