import { setTimeout as sleep } from 'node:timers/promises';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { hasWorker, ifFound, parseTurnId, type Session, secondsSince } from '../../client/internal.ts';
import { ACTIVITY_SCHEDULED, TASK_SCHEDULED } from '../../platform/connection/server-enums.ts';
import { DEFAULT_QUEUE } from './options.ts';
import { commandLine } from './output/command-line.ts';
import { note } from './output/streams.ts';
import type { ConnectionFlags } from './with-client.ts';

const PATIENCE_SECONDS = 5;

export interface Placement {
  graph: string;
  taskQueue: string;
  open: boolean;
  /** The task queues on which the run has work, or would have, and no worker listens. */
  unserved: string[];
}

/** Where a run is served, or `undefined` if there is no such run. A turn in its thread's queue has the thread's place. */
export async function placementOf(session: Session, id: string): Promise<Placement | undefined> {
  const describe = (workflowId: string) =>
    ifFound(session.about(id, () => session.temporal.workflow.getHandle(workflowId).describe()));
  const turn = parseTurnId(id);
  const found = (await describe(id)) ?? (turn && (await describe(turn.thread)));
  if (!found) return undefined;
  const place = { graph: turn?.graph ?? found.type, taskQueue: found.taskQueue, open: found.status.name === 'RUNNING' };
  if (!place.open) return { ...place, unserved: [] };

  const { pendingWorkflowTask: task, pendingActivities } = found.raw;
  const untaken = task?.state === TASK_SCHEDULED && secondsSince(task.scheduledTime) > PATIENCE_SECONDS;
  const unserved = untaken || !(await hasWorker(session, place.taskQueue)) ? [place.taskQueue] : [];
  const waiting = (pendingActivities ?? []).filter(({ state }) => state === ACTIVITY_SCHEDULED);
  for (const queue of new Set(waiting.map(({ activityOptions }) => activityOptions?.taskQueue?.name))) {
    if (queue && queue !== place.taskQueue && !(await hasWorker(session, queue, 'activity'))) unserved.push(queue);
  }
  return { ...place, unserved };
}

export function noWorkerOn(flags: ConnectionFlags, queue: string): string {
  if (/^extract-[\da-f]{12}$/.test(queue)) return 'This run goes on when its "perdure extract" command runs again.';
  const command = commandLine(flags, 'worker', ['FILE'], { 'task-queue': queue === DEFAULT_QUEUE ? undefined : queue });
  return `No worker is listening on task queue "${queue}". Start one: ${command}`;
}

/** For a command that has left work with the server: says so if nothing will take it up. */
export async function noteMissingWorkers(session: Session, flags: ConnectionFlags, id: string): Promise<void> {
  for (const queue of (await placementOf(session, id))?.unserved ?? []) note(noWorkerOn(flags, queue));
}

/**
 * Makes a request that only a worker can answer, of the workflow `id` on `queue`.
 *
 * @throws `NO_WORKER`: at once and with nothing sent if the queue has none, and later if the one it lists has gone.
 */
export async function needingWorker<T>(
  session: Session,
  flags: ConnectionFlags,
  { id, queue }: { id: string; queue: string },
  request: () => Promise<T>,
): Promise<T> {
  if (!(await hasWorker(session, queue))) throw new PerdureError('NO_WORKER', noWorkerOn(flags, queue));
  const answered = new AbortController();
  const giveUp = async (): Promise<never> => {
    for (let seconds = 1; ; seconds++) {
      await sleep(1000, undefined, { signal: answered.signal });
      if (seconds === PATIENCE_SECONDS) note('Waiting for a worker to take this, or for running nodes to finish.');
      if (!(await placementOf(session, id))?.unserved.includes(queue)) continue;
      const fate = 'The request was sent, so a worker that starts soon may still take it.';
      throw new PerdureError('NO_WORKER', `${noWorkerOn(flags, queue)}\n${fate}`);
    }
  };
  return Promise.race([request(), giveUp()]).finally(() => answered.abort());
}
