import { condition } from '@temporalio/workflow';
import { stepHasBegun } from '../../core/machine/progress.ts';
import type { ContinueMessage } from '../../core/protocol/messages.ts';
import type { Run } from '../run.ts';

/** Whether the run is paused, or has reached a breakpoint or been asked to pause. */
export function mustPause({ id, progress, machine }: Run): boolean {
  const { plan, step, routes, released, pauseRequested } = progress;
  if (progress.pauses[id]) return true;
  if (!pauseRequested && !plan.interruptBefore && !plan.interruptAfter) return false;
  if (stepHasBegun(progress)) return false;
  if (pauseRequested) return true;
  return (
    released !== step + 1 &&
    (machine.next.some((node) => plan.interruptBefore?.includes(node)) ||
      routes.some(({ nodes }) => nodes.some((node) => plan.interruptAfter?.includes(node))))
  );
}

/** Waits until the pause ends, or the run has something else to see to. */
export async function pause(run: Run): Promise<void> {
  const { id, progress, machine } = run;
  if (!progress.pauses[id]) {
    await run.note({ kind: 'paused', runId: id, step: progress.step + 1, next: machine.next, at: Date.now() });
  } else if (String(progress.pauses[id].next) !== String(machine.next)) {
    // An edit changed the route. Noting the pause again would end a `continue` that is on its way, so only show it.
    progress.pauses[id] = { ...progress.pauses[id], next: machine.next };
    run.status.show();
  }
  await condition(() => !progress.pauses[id] || run.edits.length > 0 || run.meter.isFull(progress.limits));
}

export function requestPause(run: Run): void {
  run.meter.count(4, 0);
  run.progress.pauseRequested = true;
  run.revision++;
}

/** Ends the run's pause, or withdraws a request for one. */
export async function endPause(run: Run, message?: ContinueMessage | null): Promise<void> {
  const { id, progress } = run;
  const paused = progress.pauses[id];
  run.meter.count(10, 0);
  run.revision++;
  if (message?.step !== undefined && message.step !== paused?.step) return;
  progress.pauseRequested = false;
  if (paused && !run.stopped) await run.note({ kind: 'continued', runId: id, at: Date.now() });
}
