import { createHash } from 'node:crypto';
import { WithStartWorkflowOperation, type WorkflowStartOptions } from '@temporalio/client';
import type { temporal } from '@temporalio/proto';
import type { Fetched } from '../../core/machine/entries.ts';
import { MAILBOX, MAILBOX_PREFIX, TAKE } from '../../core/protocol/names.ts';
import { inboxSlots } from '../../core/size/slots.ts';
import type { KeptSignal } from '../../core/waits/inbox.ts';
import {
  applyChange,
  emptyMailbox,
  type FetchRequest,
  type MailboxChange,
  type MailboxSnapshot,
  type MailboxStart,
  post,
  type TakeRequest,
} from '../../core/waits/mailbox.ts';
import { TERMINATE_EXISTING } from '../../platform/connection/server-enums.ts';
import { signalIn } from '../history/facts.ts';
import { type HistoryEvent, historyPages, millisecondsOf } from '../history/pages.ts';
import { describe, executionOf, isOpen } from '../listing/describe.ts';
import type { Session } from '../session.ts';

/** Shorter than the timeout of the activity that fetches. */
const FETCH_TIMEOUT = 12_000;

/** How to start a key's mailbox, unless it is open. Its memo lets a client tell whether it has the right encryption key. */
export function mailboxFor(
  session: Session,
  key: string,
  tenantId = '',
): WorkflowStartOptions & { workflowIdConflictPolicy: 'USE_EXISTING' } {
  return {
    workflowId: MAILBOX_PREFIX + createHash('sha256').update(`${tenantId}\n${key}`).digest('hex'),
    taskQueue: session.taskQueue,
    memo: { perdureFilling: false },
    workflowIdConflictPolicy: 'USE_EXISTING',
  };
}

/** For a worker: asks a key's mailbox for a signal on behalf of a wait. */
export async function fetchSignal(session: Session, { key, tenantId, task, ...take }: FetchRequest): Promise<Fetched> {
  const start = mailboxFor(session, key, tenantId);
  const { signal } = await session.waitingOn(start.workflowId, AbortSignal.timeout(FETCH_TIMEOUT), async () => {
    await bringHere(session, start.workflowId);
    return session.temporal.workflow.executeUpdateWithStart<
      () => Promise<void>,
      { signal?: KeptSignal },
      [TakeRequest]
    >(TAKE, {
      args: [take],
      startWorkflowOperation: new WithStartWorkflowOperation(MAILBOX, start),
    });
  });
  const found = signal && { name: signal.name, id: signal.id, data: signal.data, key };
  return { kind: 'fetched', id: take.waitId, task, nudges: take.nudges, signal: found, at: Date.now() };
}

/**
 * A mailbox begins on the task queue of whoever first uses its key, where there may be no worker. So a wait moves it to its
 * own. The server ends the old execution and starts the new one in one act, so each signal is in one of the two.
 */
async function bringHere(session: Session, workflowId: string): Promise<void> {
  const found = await describe(session, { workflowId });
  if (!found || !isOpen(found) || found.executionConfig?.taskQueue?.name === session.taskQueue) return;
  await session.requireKey(workflowId);
  const { runId } = executionOf(found);
  await session.service.startWorkflowExecution({
    namespace: session.server.namespace,
    workflowId,
    workflowType: { name: MAILBOX },
    taskQueue: { name: session.taskQueue },
    input: { payloads: [await session.write({ replaces: runId } satisfies MailboxStart)] },
    memo: { fields: { perdureFilling: await session.write(false) } },
    workflowIdConflictPolicy: TERMINATE_EXISTING,
    // Waits that set out to replace the same execution make one request of it, and so do not replace each other's.
    requestId: runId,
  });
}

/** What a mailbox had when its execution `heir` began, read from the histories of `runId` and of any between the two. */
export async function readMailbox(
  session: Session,
  workflowId: string,
  runId: string,
  heir: string,
): Promise<MailboxSnapshot> {
  const mailbox = await replayMailbox(session, workflowId, runId, heir);
  return { ...mailbox, inbox: await session.fit(mailbox.inbox, inboxSlots, "A key's signals") };
}

async function replayMailbox(
  session: Session,
  workflowId: string,
  runId: string,
  heir: string,
): Promise<MailboxSnapshot> {
  const events: HistoryEvent[] = [];
  for await (const page of historyPages(session, { workflowId, runId })) events.push(...page);
  const valueIn = (payloads: temporal.api.common.v1.IPayloads | null | undefined): Promise<unknown> =>
    session.read(payloads?.payloads?.[0]);

  const last = events.at(-1);
  const replacedBy = /new runID: ([\da-f-]+)/.exec(
    String(await valueIn(last?.workflowExecutionTerminatedEventAttributes?.details)),
  );
  const next = last?.workflowExecutionContinuedAsNewEventAttributes?.newExecutionRunId ?? replacedBy?.[1];
  if (next && next !== heir) return replayMailbox(session, workflowId, next, heir);

  const inherited = events.find(
    (event) => event.activityTaskCompletedEventAttributes,
  )?.activityTaskCompletedEventAttributes;
  const start = (await valueIn(
    inherited?.result ?? events[0]?.workflowExecutionStartedEventAttributes?.input,
  )) as MailboxStart;
  const mailbox =
    start && 'replaces' in start
      ? await replayMailbox(session, workflowId, start.replaces, runId)
      : (start ?? emptyMailbox(millisecondsOf(events[0]?.eventTime)));
  for (const event of events) {
    const at = millisecondsOf(event.eventTime);
    const signal = await signalIn(session, event);
    const change = await valueIn(event.workflowExecutionUpdateCompletedEventAttributes?.outcome?.success);
    if (signal) post(mailbox, signal, at);
    if (change) applyChange(mailbox, change as MailboxChange, at);
  }
  return mailbox;
}
