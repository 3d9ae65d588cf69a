import { inTurns } from '../../base/in-turns.ts';
import type { Execution } from '../history/pages.ts';
import { executionOf, listExecutions } from '../listing/executions.ts';
import { describeSchedules, isPerdureSchedule } from '../schedules/records.ts';
import type { Session } from '../session.ts';
import { readHolder, referencesOf } from './holder.ts';

export const AT_ONCE: number = 8;

/** What a namespace holds on to. */
interface Scan {
  /** By hash: one of those who name that blob, in words. */
  named: Map<string, string>;
  /** See `Holder`. */
  busySince: number;
}

/**
 * Reads every execution and schedule in the namespace, or throws. The index is read twice, because a listing can miss
 * what starts, or moves by closing, while its pages are read.
 */
export async function scanNamespace(session: Session): Promise<Scan> {
  const scan: Scan = { named: new Map(), busySince: Number.POSITIVE_INFINITY };
  const seen = new Set<string>();

  async function visit(execution: Required<Execution>): Promise<Required<Execution>[]> {
    if (seen.has(execution.runId)) return [];
    seen.add(execution.runId);
    const holder = await readHolder(session, execution);
    if (!holder) return [];
    for (const sha256 of holder.references) scan.named.set(sha256, `run "${execution.workflowId}"`);
    scan.busySince = Math.min(scan.busySince, holder.busySince);
    return holder.relatives;
  }

  for (let pass = 0; pass < 2; pass++) {
    for await (const { id, record } of describeSchedules(session)) {
      const owner = `schedule "${id}"`;
      const references = await referencesOf(session, record, owner, isPerdureSchedule(record));
      for (const sha256 of references) scan.named.set(sha256, owner);
    }
    let unread = (await listExecutions(session)).map(executionOf);
    while (unread.length > 0) unread = (await inTurns(unread, AT_ONCE, visit)).flat();
  }
  return scan;
}
