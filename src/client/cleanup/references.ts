import type { Payload } from '@temporalio/common';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { inTurns } from '../../base/in-turns.ts';
import { ACTIVITY_SCHEDULED, TASK_STARTED } from '../../platform/connection/server-enums.ts';
import { isKeyMissing } from '../../platform/encryption/envelope.ts';
import { referencesIn } from '../../platform/storage/references.ts';
import { type ExecutionRef, type HistoryEvent, historyPages, millisecondsOf } from '../history/pages.ts';
import { type Description, describe, executionOf, isOpen, isPerdures, listExecutions } from '../listing/describe.ts';
import { describeSchedules, isPerdureSchedule } from '../schedules/records.ts';
import { ifFound, type Session } from '../session.ts';

/** What one execution holds on to. */
export interface ExecutionReferences {
  references: Set<string>;
  /** When it last recorded a reference. All of its own writes came before that. */
  lastReferenceAt: number;
  /** When the oldest work began that is still going, and that may have written a blob which history lacks so far. */
  busySince: number;
  /** Its other executions and its children, which the server's index may not have yet. */
  relatives: Required<ExecutionRef>[];
  /** The workflow ids of the children that it asked for, and has not heard of since. */
  starting: Set<string>;
}

/** There is none for an execution that is gone. */
export async function readReferences(
  session: Session,
  execution: Required<ExecutionRef>,
): Promise<ExecutionReferences | undefined> {
  // In this order, work that ends between the two requests is seen by one of them.
  const description = await describe(session, execution);
  return description && ifFound(readHistory(session, execution, description));
}

async function readHistory(
  session: Session,
  execution: ExecutionRef,
  description: Description,
): Promise<ExecutionReferences> {
  const { workflowId } = execution;
  const ours = isPerdures(description);
  const found: ExecutionReferences = {
    references: await referencesOf(session, description, `run "${workflowId}"`, ours),
    lastReferenceAt: 0,
    busySince: ours && isOpen(description) ? busySince(description) : Number.POSITIVE_INFINITY,
    relatives: [],
    starting: new Set(),
  };
  for await (const events of historyPages(session, execution)) {
    for (const event of events) {
      for (const sha256 of await referencesOf(session, event, `run "${workflowId}"`, ours)) {
        found.references.add(sha256);
        found.lastReferenceAt = Math.max(found.lastReferenceAt, millisecondsOf(event.eventTime));
      }
      noteRelatives(found, workflowId, event);
    }
  }
  return found;
}

/**
 * The blobs that one of Temporal's messages names.
 *
 * @param ours Whether Perdure wrote it. Others may keep a run's result too, beside payloads in formats of their own.
 */
export async function referencesOf(
  session: Session,
  message: object,
  owner: string,
  ours: boolean,
): Promise<Set<string>> {
  const values: unknown[] = [];
  for (const payload of payloadsIn(message)) {
    try {
      values.push(await session.read(payload));
    } catch (cause) {
      if (!ours && !isKeyMissing(cause)) continue;
      const code = cause instanceof PerdureError ? cause.code : 'INVALID_CONFIGURATION';
      throw new PerdureError(code, `A payload of ${owner} cannot be read: ${messageOf(cause)}`, { cause });
    }
  }
  return referencesIn(values);
}

function noteRelatives({ relatives, starting }: ExecutionReferences, workflowId: string, event: HistoryEvent): void {
  const execution =
    event.workflowExecutionStartedEventAttributes?.continuedExecutionRunId ||
    event.workflowExecutionContinuedAsNewEventAttributes?.newExecutionRunId;
  if (execution) relatives.push({ workflowId, runId: execution });
  const asked = event.startChildWorkflowExecutionInitiatedEventAttributes?.workflowId;
  if (asked) starting.add(asked);
  const child = event.childWorkflowExecutionStartedEventAttributes?.workflowExecution;
  if (child?.workflowId && child.runId) {
    starting.delete(child.workflowId);
    relatives.push({ workflowId: child.workflowId, runId: child.runId });
  }
}

/** Local activities run inside a workflow task, and signals wait unseen until it ends. */
function busySince({ pendingActivities, pendingWorkflowTask: task }: Description): number {
  const starts = [
    ...(pendingActivities ?? []).map((one) => (one.state === ACTIVITY_SCHEDULED ? undefined : one.lastStartedTime)),
    task?.state === TASK_STARTED ? (task.originalScheduledTime ?? task.startedTime) : undefined,
  ];
  return Math.min(...starts.flatMap((time) => (time ? millisecondsOf(time) : [])));
}

/**
 * The server copies how a schedule's last run ended into its next. Perdure never reads these, and they must not keep
 * the blobs of a run that is gone.
 */
const INHERITED = new Set(['lastCompletionResult', 'continuedFailure']);

/** Every payload in one of Temporal's messages. They are known by their shape, so that no kind of event is missed. */
export function* payloadsIn(message: unknown): Generator<Payload> {
  if (typeof message !== 'object' || message === null || ArrayBuffer.isView(message)) return;
  if (ArrayBuffer.isView((message as Payload).metadata?.encoding)) yield message as Payload;
  else {
    for (const [key, inner] of Object.entries(message)) {
      // A failure's message and stack name no blob, and a worker with the wrong key may have encrypted them.
      if (key === 'encodedAttributes') continue;
      if (!(INHERITED.has(key) && 'workflowType' in message)) yield* payloadsIn(inner);
    }
  }
}

export const AT_ONCE: number = 8;

/** What a namespace holds on to. */
interface Scan {
  /** By hash: one of those who name that blob, in words. */
  named: Map<string, string>;
  /** See `ExecutionReferences`. */
  busySince: number;
}

/**
 * Reads every execution and schedule in the namespace, or throws. The index is read twice, because a listing can miss
 * what starts, or moves by closing, while its pages are read.
 */
export async function scanNamespace(session: Session): Promise<Scan> {
  const scan: Scan = { named: new Map(), busySince: Number.POSITIVE_INFINITY };
  const seen = new Set<string>();

  async function visit(execution: Required<ExecutionRef>): Promise<Required<ExecutionRef>[]> {
    if (seen.has(execution.runId)) return [];
    seen.add(execution.runId);
    const found = await readReferences(session, execution);
    if (!found) return [];
    for (const sha256 of found.references) scan.named.set(sha256, `run "${execution.workflowId}"`);
    scan.busySince = Math.min(scan.busySince, found.busySince);
    return found.relatives;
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
