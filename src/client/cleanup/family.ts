import { inTurns } from '../../base/in-turns.ts';
import type { Execution } from '../history/pages.ts';
import { type Description, describe, executionOf, isOpen } from '../listing/executions.ts';
import { ifFound, type Session } from '../session.ts';
import { readHolder } from './holder.ts';
import { AT_ONCE } from './scan.ts';

/** All the executions of a run or a thread, with those of its subgraphs and turns. */
interface Family {
  /** Each comes before the one that led to it, so a deletion that is cut short can find the rest again. */
  executions: Required<Execution>[];
  references: Set<string>;
  lastReferenceAt: number;
}

/** Ends each execution that is still open before reading it, so that none can start another unseen. */
export async function stopFamily(
  session: Session,
  latest: Required<Execution>,
  earlier: readonly Required<Execution>[],
): Promise<Family> {
  const family: Family = { executions: [], references: new Set(), lastReferenceAt: 0 };
  const seen = new Set<string>();

  async function visit(execution: Required<Execution>): Promise<Required<Execution>[]> {
    if (seen.has(execution.runId)) return [];
    seen.add(execution.runId);
    await terminate(session, execution);
    const holder = await readHolder(session, execution);
    if (!holder) return [];
    family.executions.push(execution);
    for (const sha256 of holder.references) family.references.add(sha256);
    family.lastReferenceAt = Math.max(family.lastReferenceAt, holder.lastReferenceAt);
    const starting = await inTurns([...holder.starting], AT_ONCE, (workflowId) => describe(session, { workflowId }));
    const isChild = (one?: Description): one is Description =>
      one?.workflowExecutionInfo?.parentExecution?.runId === execution.runId;
    return [...holder.relatives, ...starting.filter(isChild).map(executionOf)];
  }

  for (let unread = [...(await visit(latest)), ...earlier]; unread.length > 0; ) {
    unread = (await inTurns(unread, AT_ONCE, visit)).flat();
  }
  family.executions.reverse();
  return family;
}

async function terminate(session: Session, execution: Required<Execution>): Promise<void> {
  const description = await describe(session, execution);
  if (!description || !isOpen(description)) return;
  const workflow = session.temporal.workflow.getHandle(execution.workflowId, execution.runId);
  await ifFound(session.about(execution.workflowId, () => workflow.terminate('it is being deleted')));
}
