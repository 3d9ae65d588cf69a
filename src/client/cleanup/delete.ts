import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { inTurns } from '../../base/in-turns.ts';
import { executionsOf } from '../history/executions.ts';
import type { ExecutionRef } from '../history/pages.ts';
import { type Description, describe, executionOf, isOpen, isPerdures, listExecutions } from '../listing/describe.ts';
import { ifFound, notFound, type Session } from '../session.ts';
import { isQueuedTurn } from '../threads/thread-log.ts';
import { AT_ONCE, readReferences } from './references.ts';
import { type Cleanup, nothingToClean, ReachableBlobs, SAFE_AGE, sweep } from './sweep.ts';

export async function deleteRun(session: Session, id: string): Promise<Cleanup> {
  const queued = await isQueuedTurn(session, id);
  const latest = await describe(session, { workflowId: id });
  if (latest ? isOpen(latest) : queued) {
    throw new PerdureError(
      'NOT_DELETABLE',
      `Run "${id}" has not ended. Cancel it, wait for its end, and delete it then.`,
    );
  }
  if (!latest || !isPerdures(latest)) throw notFound(id);
  const { executions } = await executionsOf(session, id);
  const parent = latest.workflowExecutionInfo?.parentExecution?.workflowId;
  if (executions[0].lineage.parent?.kind === 'graph' && parent && (await describe(session, { workflowId: parent }))) {
    throw new PerdureError('NOT_DELETABLE', `Run "${id}" is a subgraph of "${parent}". Delete that run.`);
  }
  // Only a resumed run's own launch names the execution before it.
  const earlier = executions.map(({ ref }) => ref);
  return remove(session, latest, earlier);
}

export async function deleteThread(session: Session, workflowId: string, name: string): Promise<Cleanup> {
  const latest = await describe(session, { workflowId });
  if (latest) return remove(session, latest, []);
  throw new PerdureError('THREAD_NOT_FOUND', `There is no thread ${name}. Check the graph, the id and the namespace.`);
}

/** The executions go first: after that no fork can be made of them, and the scan finds only what others need. */
async function remove(session: Session, latest: Description, earlier: Required<ExecutionRef>[]): Promise<Cleanup> {
  const root = executionOf(latest);
  // The index also knows the executions that a reset left behind. One that is open has taken the id since.
  const indexed = await listExecutions(session, { workflowId: root.workflowId });
  const closed = indexed.filter((one) => !isOpen(one)).map(executionOf);
  const { executions, references, lastReferenceAt } = await stopFamily(session, root, [...earlier, ...closed]);

  for (const execution of executions) await askToDelete(session, execution);
  await inTurns(executions, AT_ONCE, (execution) => awaitDeletion(session, execution));

  const { store } = session.blobs;
  if (!store) return nothingToClean();
  try {
    const own = new ReachableBlobs(session.blobs);
    await own.add(references);
    const candidates = await inTurns([...own.hashes], AT_ONCE, async (sha256) => (await store.info(sha256)) ?? []);
    // Whoever touched a blob after this run's last record of one is somebody else.
    return await sweep(session, store, candidates.flat(), { cutoff: Math.max(lastReferenceAt, Date.now() - SAFE_AGE) });
  } catch (cause) {
    const code = cause instanceof PerdureError ? cause.code : 'BLOB_STORE_FAILED';
    throw new PerdureError(
      code,
      `"${root.workflowId}" is deleted, but its blobs are left for gc: ${messageOf(cause)}`,
      {
        cause,
      },
    );
  }
}

async function askToDelete(session: Session, workflowExecution: Required<ExecutionRef>): Promise<void> {
  const request = { namespace: session.server.namespace, workflowExecution };
  await ifFound(session.about(workflowExecution.workflowId, () => session.service.deleteWorkflowExecution(request)));
}

/**
 * The server deletes in the background, and only once it has noted that the work of closing is done. It puts off a
 * request that comes before that by 3 seconds or more, so the first few seconds are spent asking again.
 */
async function awaitDeletion(session: Session, execution: Required<ExecutionRef>): Promise<void> {
  for (let tries = 0; await describe(session, execution); tries++) {
    if (tries >= 5 && tries < 10) await askToDelete(session, execution);
    await sleep(Math.min(20 * 1.5 ** tries, 1000));
  }
}

/** All the executions of a run or a thread, with those of its subgraphs and turns. */
interface Family {
  /** Each comes before the one that led to it, so a deletion that is cut short can find the rest again. */
  executions: Required<ExecutionRef>[];
  references: Set<string>;
  lastReferenceAt: number;
}

/** Ends each execution that is still open before reading it, so that none can start another unseen. */
export async function stopFamily(
  session: Session,
  latest: Required<ExecutionRef>,
  earlier: readonly Required<ExecutionRef>[],
): Promise<Family> {
  const family: Family = { executions: [], references: new Set(), lastReferenceAt: 0 };
  const seen = new Set<string>();

  async function visit(execution: Required<ExecutionRef>): Promise<Required<ExecutionRef>[]> {
    if (seen.has(execution.runId)) return [];
    seen.add(execution.runId);
    const description = await describe(session, execution);
    // A workflow that a node ran with `executeChild` is its own team's.
    if (!description || !isPerdures(description)) return [];
    if (isOpen(description)) await terminate(session, execution);
    const found = await readReferences(session, execution);
    if (!found) return [];
    family.executions.push(execution);
    for (const sha256 of found.references) family.references.add(sha256);
    family.lastReferenceAt = Math.max(family.lastReferenceAt, found.lastReferenceAt);
    const starting = await inTurns([...found.starting], AT_ONCE, (workflowId) => describe(session, { workflowId }));
    const isChild = (one?: Description): one is Description =>
      one?.workflowExecutionInfo?.parentExecution?.runId === execution.runId;
    return [...found.relatives, ...starting.filter(isChild).map(executionOf)];
  }

  for (let unread = [...(await visit(latest)), ...earlier]; unread.length > 0; ) {
    unread = (await inTurns(unread, AT_ONCE, visit)).flat();
  }
  family.executions.reverse();
  return family;
}

async function terminate(session: Session, execution: Required<ExecutionRef>): Promise<void> {
  const workflow = session.temporal.workflow.getHandle(execution.workflowId, execution.runId);
  await ifFound(session.about(execution.workflowId, () => workflow.terminate('it is being deleted')));
}
