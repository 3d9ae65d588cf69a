import { condition } from '@temporalio/workflow';
import { stepHasBegun } from '../../core/machine/progress.ts';
import type { ContinueMessage } from '../../core/protocol/messages.ts';
import { pauseId1 } from '../../core/released/format-1.ts';
import { ownWait } from '../../core/waits/wait.ts';
import type { Run } from '../run.ts';

/** Whether the run is paused, or has reached a breakpoint or been asked to pause. */
export function mustPause({ progress, machine }: Run): boolean {
  const { plan, step, routes, released, pauseRequested } = progress;
  if (ownWait(progress, 'pause')) return true;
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
  const { id: runId, progress, machine } = run;
  if (!ownWait(progress, 'pause')) {
    const at = Date.now();
    const id = run.isCurrent() ? `${runId} paused ${at}.${run.revision}` : pauseId1(runId);
    const wait = { kind: 'pause', id, since: at, runId, step: progress.step + 1, next: machine.next } as const;
    await run.note({ kind: 'opened', wait, at });
  }
  await condition(() => !ownWait(progress, 'pause') || run.edits.length > 0 || run.meter.isFull(progress.limits));
}

/** Readers take the signal itself for this entry, so they see the request even while no worker is there. */
export function requestPause(run: Run): void {
  run.meter.count(4, 0);
  run.record({ kind: 'pauseRequested', requested: true, at: Date.now() });
}

/** Ends the run's pause, or withdraws a request for one. */
export async function endPause(run: Run, message?: ContinueMessage | null): Promise<void> {
  const paused = ownWait(run.progress, 'pause');
  const at = Date.now();
  run.meter.count(10, 0);
  run.revision++;
  if ((message?.step !== undefined && message.step !== paused?.step) || run.stopped) return;
  if (paused) await run.note({ kind: 'resolved', id: paused.id, resolution: { kind: 'pause' }, at });
  else if (run.progress.pauseRequested) {
    const withdrawal = { kind: 'pauseRequested', requested: false, at } as const;
    // The first release left no trace of this in history.
    if (run.isCurrent()) await run.note(withdrawal);
    else run.record(withdrawal);
  }
}
