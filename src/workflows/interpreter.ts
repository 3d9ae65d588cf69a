import { CancellationScope, isCancellation } from '@temporalio/workflow';
import { errorFromData } from '../base/errors/error-data.ts';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { quoteAll } from '../base/errors/suggest.ts';
import type { Wire } from '../base/values/wire.ts';
import type { Launch } from '../core/protocol/launch.ts';
import { START } from '../graph/definition.ts';
import { applyEdit, takeEdit } from './edits.ts';
import { fail, succeed } from './endings.ts';
import { fold } from './fold.ts';
import { setHandlers } from './handlers.ts';
import { continueInNewExecution } from './history/continue-as-new.ts';
import { Run } from './run.ts';
import { call } from './tasks/call.ts';
import { runStep } from './tasks/run-step.ts';
import { watchDeadline } from './waits/clock.ts';
import { mustPause, pause } from './waits/pause.ts';

/** The workflow behind every graph. */
export async function interpret(input: Wire | undefined, launch: Launch | undefined): Promise<Wire> {
  const run = new Run(launch ?? {});
  if (run.lineage.answer) return run.lineage.answer.result;
  setHandlers(run);

  return CancellationScope.nonCancellable(async () => {
    try {
      await run.scope.run(async () => {
        await begin(run, input === undefined ? {} : input);
        if (run.progress.deadline !== undefined) watchDeadline(run);
        await takeSteps(run);
      });
      return await succeed(run);
    } catch (thrown) {
      const error = thrown instanceof PerdureError || isCancellation(thrown) ? (run.stopped ?? thrown) : thrown;
      // Anything else is continue-as-new, or a fault of ours that must stall the run until it is mended.
      throw error instanceof PerdureError ? await fail(run, error) : error;
    }
  });
}

/** Records the plan, which is why a deploy cannot make a run non-deterministic. */
async function begin(run: Run, input: Wire): Promise<void> {
  const { launch, lineage, progress } = run;
  if (progress.ending) throw errorFromData(progress.ending);
  if (lineage.refusal) throw errorFromData(lineage.refusal);
  if (lineage.adopt) {
    const settings = { ...launch, perdure: undefined };
    return applyEdit(run, lineage.adopt, { adopt: { launch: settings, version: progress.plan.version } });
  }
  if (lineage.from) return run.status.show();
  run.record(
    await call(run, { node: START, request: { action: 'begin', step: 0, input, launch }, local: true, brief: true }),
  );
}

async function takeSteps(run: Run): Promise<void> {
  const { machine, progress } = run;
  for (;;) {
    if (run.stopped) throw run.stopped;
    if (run.localBatches.failed) await runStep(run);
    else if (run.edits.length > 0) await takeEdit(run);
    else if (machine.fault) throw machine.fault;
    else if (machine.folds) run.record(await fold(run, machine.folds));
    else if (machine.tasks.length === 0 && !mustPause(run)) return;
    else if (run.meter.isFull(progress.limits)) await continueInNewExecution(run);
    else if (mustPause(run)) await pause(run);
    else if (progress.step >= progress.plan.maxSteps) throw stepLimit(run);
    else if (run.steering.isDue) await run.steering.takeNext();
    else await runStep(run);
  }
}

function stepLimit({ machine, progress }: Run): PerdureError {
  return new PerdureError(
    'STEP_LIMIT',
    `The run has taken its ${progress.plan.maxSteps} steps, and would go on to ${quoteAll(machine.next)}. If that is no endless loop, raise "maxSteps".`,
    { step: progress.step },
  );
}
