import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Progress } from '../../core/machine/progress.ts';
import { type Execution, executionsOf, historyExpired } from '../history/executions.ts';
import { Replica, replay } from '../history/replica.ts';
import type { Session } from '../session.ts';

/** A moment of a run that `state` can show and `fork` can start from. */
export interface Checkpoint {
  id: string;
  /** How many steps had closed. The input is step 0. */
  step: number;
  /** The nodes that would run next. */
  next: string[];
  /** What made it: the run's input, a step, or a change from outside. */
  cause: 'input' | 'step' | 'edit';
  /** The state keys that it changed. */
  changed: string[];
  at: Date;
}

export async function readCheckpoints(session: Session, id: string): Promise<Checkpoint[]> {
  const checkpoints: Checkpoint[] = [];
  for (const execution of (await executionsOf(session, id)).executions) {
    const replica = new Replica(execution);
    const { progress, machine } = replica;
    machine.onCheckpoint = (changes, cause) => {
      const changed = Object.keys(changes);
      const onlyResumed = !replica.begun && execution.lineage.previous && cause === 'edit' && changed.length === 0;
      if (onlyResumed) return;
      const at = new Date(replica.now);
      checkpoints.push({
        id: String(progress.checkpoints),
        step: progress.step,
        next: machine.next,
        cause,
        changed,
        at,
      });
    };
    await replay(session, replica);
  }
  return checkpoints;
}

export async function progressAt(
  session: Session,
  id: string,
  checkpointId: string,
): Promise<{ progress: Progress; execution: Execution }> {
  const wanted = /^\d+$/.test(checkpointId) ? Number(checkpointId) : Number.POSITIVE_INFINITY;
  const { executions, expired } = await executionsOf(
    session,
    id,
    ({ lineage }) => (lineage.from?.checkpoints ?? 0) < wanted,
  );
  if (expired) throw historyExpired(id, `Checkpoint ${checkpointId}`);

  const [execution] = executions;
  const replica = new Replica(execution);
  let progress: Progress | undefined;
  replica.machine.onCheckpoint = () => {
    if (replica.progress.checkpoints === wanted) progress = structuredClone(replica.progress);
  };
  await replay(session, replica, () => progress && 'stop');
  if (progress) return { progress, execution };
  throw new PerdureError(
    'CHECKPOINT_NOT_FOUND',
    `Run "${id}" has no checkpoint "${checkpointId}". checkpoints() lists their ids.`,
  );
}
