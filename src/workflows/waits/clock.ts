// Every timer of a run is the interpreter's, and goes by the run's clock. That is how a test can move them all at once.
import { condition, isCancellation } from '@temporalio/workflow';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { SKIPPABLE } from '../../core/protocol/names.ts';
import type { Run } from '../run.ts';

/** Stops the run when its graph's `deadline` has passed. */
export function watchDeadline(run: Run): void {
  const { progress } = run;
  const watch = async (): Promise<void> => {
    const { deadline = 0, plan } = progress;
    while (!run.over && run.now() < deadline) {
      const { skipped } = progress;
      await condition(() => progress.skipped !== skipped, deadline - run.now());
    }
    if (run.over) return;
    const message = `Run "${run.id}" was cancelled at its deadline, ${new Date(deadline).toISOString()}. If it needs longer, raise the "deadline" of graph "${plan.graph}".`;
    run.stop(new PerdureError('DEADLINE_EXCEEDED', message, { context: { runId: run.id } }));
  };
  watch().catch((error: unknown) => {
    if (!isCancellation(error)) throw error;
  });
}

export function checkSkippable(milliseconds: unknown): void {
  if (SKIPPABLE in globalThis && Number.isSafeInteger(milliseconds) && Number(milliseconds) > 0) return;
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    "Only a test environment's workers let a run's clock be moved ahead.",
  );
}
