import { mapRecord } from '../../base/values/wire.ts';
import { append } from '../waits/journal.ts';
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
  // A call that failed, and that its node did not get past, goes on as those do that were cut short.
  const failed = Object.values(progress.tasks).flatMap(({ failedCalls = [] }) => failedCalls);
  for (const wait of [...waitsOf(progress, 'child'), ...failed]) {
    if (wait.kind === 'child' && (wait.from || wait.name)) from.waits[wait.id] = { ...wait, suspended: undefined };
  }
  for (const wait of children) {
    const known = from.waits[wait.id];
    if (known?.kind === 'child') from.waits[wait.id] = { ...known, from: wait.from };
    else if (wait.name === undefined) from.waits[wait.id] = wait;
  }
  from.tasks = mapRecord(from.tasks, ({ failedCalls = [], ...task }) => {
    // A deadline that failed the run would fail it again at once, so that node asks a new question.
    if (task.reply?.timedOut) return { restarts: (task.restarts ?? 0) + 1 };
    const forgotten = failedCalls.map(({ name = '' }) => ({ kind: 'forgotten', name }));
    return forgotten.length > 0 ? { ...task, journal: append(task.journal, forgotten) } : task;
  });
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
    tasks: mapRecord(from.tasks, (task) => ({
      ...task,
      handback: undefined,
      format1: undefined,
      undo: undefined,
      failedCalls: undefined,
    })),
    written: undefined,
    within: undefined,
  };
}

function withoutWaits(progress: Progress): Draft {
  const copy = { ...progress, waits: { ...progress.waits }, tasks: { ...progress.tasks } } as Draft;
  new WaitTable(copy, () => true).interrupt();
  // Each function node has all of its attempts again, and no attempt from before can add to its journal.
  const tasks = mapRecord(copy.tasks, (task) => {
    if (task.pass === undefined && task.attempt === undefined) return task;
    const afresh = { attempt: undefined, spent: undefined, asleep: undefined, fresh: undefined, emitted: undefined };
    return { ...task, ...afresh, pass: (task.pass ?? 0) + 1 };
  });
  return { ...copy, tasks, waits: {}, pauseRequested: undefined, ending: undefined, usageTold: progress.usage };
}
