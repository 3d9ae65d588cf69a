import type { Progress } from '../../core/machine/progress.ts';
import type { Session } from '../session.ts';
import { factsOf } from './facts.ts';
import { partOf } from './parts.ts';
import { currentReplica, Replica } from './replica.ts';

/**
 * Waits until `find` finds something in a run as it stands now or later. What was true only in the past does not count.
 *
 * @returns What it found, or else the replica of the run's end.
 */
export async function watch<T>(
  session: Session,
  workflowId: string,
  find: (progress: Progress, replica: Replica) => T | undefined,
): Promise<{ found: T } | { ended: Replica }> {
  const now = await currentReplica(session, { workflowId });
  if (now.closing) return { ended: now };
  const found = find(now.progress, now);
  if (found !== undefined) return { found };

  let replica = new Replica(now.part);
  let past = now.facts;
  for (;;) {
    for await (const fact of factsOf(session, replica.part, { follow: true })) {
      replica.apply(fact);
      const later = replica.facts > past && !replica.closing ? find(replica.progress, replica) : undefined;
      if (later !== undefined) return { found: later };
    }
    if (replica.closing?.status !== 'continued') return { ended: replica };
    replica = new Replica(await partOf(session, { workflowId, runId: replica.closing.runId }));
    past = 0;
  }
}
