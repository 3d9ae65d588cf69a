import { mapRecord } from '../../base/values/wire.ts';
import { WaitTable } from '../waits/table.ts';
import { type ChildWait, waitsOf } from '../waits/wait.ts';
import type { Draft, Progress } from './progress.ts';

/**
 * Where a run that has ended goes on from. Its tasks are the same tasks, so they open their waits again under the same ids.
 *
 * @param children The subgraphs that were cut short, each with where it had got to.
 */
export function resumed(progress: Progress, children: readonly ChildWait[]): Progress {
  const from = withoutWaits(progress);
  for (const wait of [...waitsOf(progress, 'child'), ...children]) if (wait.from) from.waits[wait.id] = wait;
  // A deadline that failed the run would fail it again at once, so that node asks a new question.
  from.tasks = mapRecord(from.tasks, (task) => (task.reply?.timedOut ? { restarts: (task.restarts ?? 0) + 1 } : task));
  return from;
}

/** Where a fork starts from. What the original did is the original's to undo, and its subgraphs are its own. */
export function forked(progress: Progress, uid: string): Progress {
  const from = withoutWaits(progress);
  return {
    ...from,
    uid,
    // Whoever forks from a breakpoint has seen it.
    released: progress.step + 1,
    undo: [],
    done: from.done.map((outcome) => ({ ...outcome, undo: [] })),
    tasks: mapRecord(from.tasks, (task) => ({ ...task, handback: undefined, format1: undefined })),
    written: undefined,
    within: undefined,
  };
}

function withoutWaits(progress: Progress): Draft {
  const copy = { ...progress, waits: { ...progress.waits }, tasks: { ...progress.tasks } } as Draft;
  new WaitTable(copy, () => true).interrupt();
  return { ...copy, waits: {}, pauseRequested: undefined, ending: undefined, usageTold: progress.usage };
}
