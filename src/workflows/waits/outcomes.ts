import { dueAt, ownWaits, type Wait } from '../../core/waits/wait.ts';
import type { Calls } from '../children/calls.ts';
import type { Run } from '../run.ts';
import type { StepTerms } from '../tasks/run-task.ts';

/** While a child runs, leaving the step brings no new history. So a task goes on until this one is so many times fuller. */
const PATIENCE_WITH_CHILDREN = 2;

/**
 * Waits until a function node has a reason for its next pass.
 *
 * @returns False when the task must step aside for now, or has ended.
 */
export async function awaitOutcome(run: Run, task: string, terms: StepTerms, calls: Calls): Promise<boolean> {
  const { progress } = run;
  const asleep = (): boolean => progress.tasks[task]?.asleep === true;
  // An edit holds back answers until its tasks have stepped aside, which one with a running child cannot do.
  if (!run.questions.held) calls.update();
  if (progress.inbox) run.signals.matchSoon();
  while (asleep()) {
    const waits = ownWaits(progress, task).sort((a, b) => dueAt(a) - dueAt(b) || 0);
    const forSignals = waits.flatMap(({ kind, id }) => (kind === 'signal' ? id : []));
    const hasSignal = (): boolean => forSignals.some((id) => run.signals.needsWork(id));
    const due = waits.filter((wait) => dueAt(wait) <= run.now());
    // A signal that has come wins over a time that has.
    if (due.length > 0 && forSignals.length > 0) run.signals.match();
    if (hasSignal()) await run.signals.seeTo(forSignals);
    else if (due.length > 0) {
      for (const wait of due) if (progress.waits[wait.id] && !hasSignal()) await seeToDue(run, wait);
    } else {
      const { skipped } = progress;
      const hasChildren = calls.running;
      const changed = (): boolean =>
        !asleep() || hasSignal() || progress.skipped !== skipped || calls.running !== hasChildren;
      if (!(await terms.idle(changed, Math.min(...waits.map(dueAt)) - run.now(), hasChildren))) return false;
      // Its timer and its changes of status. They count only now, or a wide step would be full again as soon as it had
      // continued as new.
      run.meter.count(8, 0);
    }
  }
  if (run.stopped || !run.machine.pendingTask(task)) return false;
  return calls.atWork || terms.isOpen(run.children.running.size + run.callsAtWork > 0 ? PATIENCE_WITH_CHILDREN : 1);
}

/** Does what a wait's time calls for. */
export function seeToDue(run: Run, wait: Wait): Promise<void> {
  const { id, deadline = Number.POSITIVE_INFINITY } = wait;
  switch (wait.kind) {
    case 'question':
      if (deadline <= run.now()) return run.questions.expire(id);
      run.meter.count(5, 0);
      return run.note({ kind: 'reminded', id, at: run.now() });
    case 'signal':
      return run.signals.expire(wait);
    case 'sleep':
    case 'postponement':
      return run.note({ kind: 'resolved', id, resolution: { kind: wait.kind }, at: Date.now() });
    case 'child':
    case 'external':
    case 'pause':
      throw new Error(`A wait of the kind "${wait.kind}" has no time.`);
  }
}
