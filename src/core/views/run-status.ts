import type { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Machine } from '../machine/machine.ts';
import { waitsOf } from '../waits/wait.ts';

/** The status of a run that has not ended. See `RunStatus`. */
export type LiveStatus = 'running' | 'waiting' | 'suspended' | 'paused';

export function liveStatus(machine: Machine): LiveStatus {
  const { progress } = machine;
  if (waitsOf(progress, 'question').length > 0) return 'waiting';
  if (waitsOf(progress, 'pause').length > 0) return 'paused';
  return isSuspended(machine) ? 'suspended' : 'running';
}

function isSuspended({ progress, pendingCount }: Machine): boolean {
  const children = waitsOf(progress, 'child');
  if (progress.ending || children.some(({ suspended }) => !suspended)) return false;
  const asleep = Object.values(progress.tasks).filter((task) => task.asleep);
  return pendingCount > 0 && asleep.length + children.filter(({ name }) => !name).length === pendingCount;
}

/** How a run has ended, given its error. A subgraph's deadline is, to its parent, a failure like any other. */
export function statusAfter({ code, context }: PerdureError, runId?: string): 'failed' | 'cancelled' {
  return code === 'CANCELLED' || (code === 'DEADLINE_EXCEEDED' && context?.runId === runId) ? 'cancelled' : 'failed';
}
