import type { NodeReport } from '../../graph/report.ts';
import type { Finished } from '../machine/entries.ts';
import type { Progress } from '../machine/progress.ts';
import type { Wait } from '../waits/wait.ts';

type Status = NodeReport['status'];

/** A task with several waits has the status of the one that comes first here. */
const BY_WAIT: Record<Wait['kind'], Status> = {
  question: 'waiting',
  pause: 'running',
  postponement: 'postponed',
  child: 'suspended',
  sleep: 'suspended',
  signal: 'suspended',
  external: 'suspended',
};

export function finishedStatus({ recovered }: Finished): Status {
  if (!recovered) return 'completed';
  return recovered.by === 'skip' ? 'skipped' : 'recovered';
}

/** By task id: the status that the waits, or their outcomes, give to each of the open step's tasks that has any. */
export function waitingStatuses({ waits, tasks, ending }: Progress): Map<string, Status> {
  const statuses = new Map<string, Status>();
  for (const [task, { reply, handback, interrupted }] of Object.entries(tasks)) {
    if (interrupted && ending) statuses.set(task, 'cancelled');
    else if (reply ?? handback) statuses.set(task, 'running');
  }
  for (const [kind, status] of Object.entries(BY_WAIT).reverse()) {
    for (const wait of Object.values(waits)) if (wait.kind === kind && wait.task) statuses.set(wait.task, status);
  }
  // A task is at work, whatever else it waits for, while its child is or while it has an outcome to take up.
  for (const wait of Object.values(waits)) {
    const { task = '', name, via } = wait;
    const atWork = (wait.kind === 'child' && !wait.suspended) || (name && !via && !tasks[task]?.asleep);
    if (atWork && statuses.get(task) === 'suspended') statuses.set(task, 'running');
  }
  return statuses;
}
