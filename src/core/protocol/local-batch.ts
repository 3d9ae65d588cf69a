import type { ErrorData } from '../../base/errors/error-data.ts';
import type { Entry } from '../machine/entries.ts';
import type { Machine } from '../machine/machine.ts';
import type { Progress } from '../machine/progress.ts';
import { type Task, taskId } from '../machine/task.ts';
import { type Entry1, upgradeEntry } from '../released/format-1.ts';

/** Leave for a local activity to go on with the steps after its own, for as long as they run one of `nodes`. */
export type LocalBatchOffer = Pick<Progress, 'plan' | 'routes' | 'held'> & { nodes: string[]; lastStep: number };

/** What an activity threw: its error, and the type that retry policies match. */
export type FailedAttempt = { type: string; error: ErrorData };

/** The result of a local activity that took such an offer: an entry for each step, and the failure that ended them. */
export type LocalBatch = { kind: 'streak'; entries: Entry[]; failed?: FailedAttempt };

/** The entries in an activity's result, or in a child's signal. */
export function entriesIn(result: Entry | Entry1 | LocalBatch | Entry[]): Entry[] {
  if (Array.isArray(result)) return result;
  return (result.kind === 'streak' ? result.entries : [result]).map(upgradeEntry);
}

/** The open step's task, if it has just one, that an edge led to and that has not been tried. */
export function loneTask({ tasks, fault, folds, progress }: Machine): Task | undefined {
  const [task] = tasks;
  if (!task || tasks.length > 1 || task.send !== undefined || fault || folds) return undefined;
  return progress.tasks[taskId(task)] ? undefined : task;
}
