import { errorToData } from '../../base/errors/error-data.ts';
import type { PerdureError } from '../../base/errors/perdure-error.ts';
import { isWireObject, type Wire } from '../../base/values/wire.ts';
import type { Entry } from '../../core/machine/entries.ts';
import { entriesIn, type LocalBatch } from '../../core/protocol/local-batch.ts';
import { EXTERNAL_ACTIVITY, NEWS, NOTICE, PAUSE } from '../../core/protocol/names.ts';
import type { NoticeBatch, NoticeOutcome } from '../../core/protocol/notice.ts';
import type { Request } from '../../core/protocol/request.ts';
import { type SentSignal, sentSignal } from '../../core/waits/inbox.ts';
import { SIGNAL_NAME } from '../../graph/context/durable.ts';
import type { Session } from '../session.ts';
import { type Closing, cancelledError, closingOf, errorOf } from './closing.ts';
import type { Execution } from './executions.ts';
import { type HistoryEvent, historyPages, millisecondsOf, type Reading } from './pages.ts';

/**
 * What one history event means for a run. An execution's facts are the same, in the same order, for every reader.
 * An `implied` entry is not itself in history: the workflow and its readers each make it of a request that is.
 */
export type Fact = { at: number } & (
  | { is: 'entry'; entry: Entry; forwarded: boolean; implied?: true }
  | { is: 'scheduled'; event: string; activityId: string; type: string; request: Request }
  | { is: 'settled'; event?: string; error?: PerdureError; cancelled?: { attempt?: number; emitted?: Wire } }
  | { is: 'child'; workflowId: string; runId: string }
  | { is: 'childClosed'; workflowId: string; error?: PerdureError }
  | { is: 'notice'; workflowId: string; batch?: NoticeBatch; started?: true; outcomes?: NoticeOutcome[] }
  | { is: 'closed'; closing: Closing }
);

export async function* factsOf(
  session: Session,
  { ref: execution }: Execution,
  reading?: Reading,
): AsyncGenerator<Fact> {
  // A question can be answered only once the workflow has seen it, which the end of its next workflow task shows.
  // What follows it waits with it, to keep the order. A local node's marker comes after the end of the task that saw it.
  const unseen: Fact[] = [];
  const external = new Set<string>();
  for await (const events of historyPages(session, execution, reading)) {
    for (const event of events) {
      if (isOfExternalActivity(event, external)) continue;
      if (event.workflowTaskCompletedEventAttributes) yield* unseen.splice(0);
      const isSeen = Boolean(event.markerRecordedEventAttributes);
      for (const fact of await interpret(session, execution.workflowId, event)) {
        if (fact.is === 'closed') yield* unseen.splice(0);
        if (unseen.length > 0 || (!isSeen && fact.is === 'entry' && isQuestion(fact.entry))) unseen.push(fact);
        else yield fact;
      }
    }
  }
}

/** @param scheduled The ids of the events that have scheduled such activities so far, to which this adds. */
function isOfExternalActivity(event: HistoryEvent, scheduled: Set<string>): boolean {
  if (event.activityTaskScheduledEventAttributes?.activityId?.startsWith(EXTERNAL_ACTIVITY)) {
    scheduled.add(String(event.eventId));
    return true;
  }
  const ended =
    event.activityTaskCompletedEventAttributes ??
    event.activityTaskFailedEventAttributes ??
    event.activityTaskTimedOutEventAttributes ??
    event.activityTaskCanceledEventAttributes;
  return Boolean(ended) && scheduled.delete(String(ended?.scheduledEventId));
}

/** The user's signal that an event holds, if it holds one. */
export async function signalIn(session: Session, event: HistoryEvent): Promise<SentSignal | undefined> {
  const { signalName, input } = event.workflowExecutionSignaledEventAttributes ?? {};
  if (!signalName || !SIGNAL_NAME[0](signalName)) return undefined;
  // Any client may have sent it, and one that nobody can read must not make the whole history unreadable.
  const args = (input?.payloads ?? []).map((payload) => session.read(payload).catch(() => undefined));
  return sentSignal(signalName, await Promise.all(args));
}

function isQuestion(entry: Entry): boolean {
  const waits = entry.kind === 'suspended' ? entry.waits : entry.kind === 'opened' ? [entry.wait] : [];
  return waits.some(({ kind }) => kind === 'question');
}

function implied(entry: Entry): Fact[] {
  return [{ is: 'entry', at: entry.at, entry, forwarded: false, implied: true }];
}

async function interpret(session: Session, id: string, event: HistoryEvent): Promise<Fact[]> {
  const at = millisecondsOf(event.eventTime);
  const entries = (value: unknown, forwarded = false): Fact[] =>
    (isWireObject(value) && typeof value.kind === 'string') || (forwarded && Array.isArray(value))
      ? entriesIn(value as Entry | LocalBatch | Entry[]).map((entry) => ({ is: 'entry', at, entry, forwarded }))
      : [];

  const scheduled = event.activityTaskScheduledEventAttributes;
  if (scheduled) {
    const request = ((await session.read(scheduled.input?.payloads?.[0])) ?? {}) as Request;
    const type = scheduled.activityType?.name ?? '';
    return [
      { is: 'scheduled', at, event: String(event.eventId), activityId: scheduled.activityId ?? '', type, request },
    ];
  }
  const completed = event.activityTaskCompletedEventAttributes;
  if (completed) {
    const settled: Fact = { is: 'settled', at, event: String(completed.scheduledEventId) };
    return [settled, ...entries(await session.read(completed.result?.payloads?.[0]))];
  }
  const failed = event.activityTaskFailedEventAttributes ?? event.activityTaskTimedOutEventAttributes;
  if (failed)
    return [
      { is: 'settled', at, event: String(failed.scheduledEventId), error: await errorOf(session, failed.failure) },
    ];
  const cancelled = event.activityTaskCanceledEventAttributes;
  if (cancelled) {
    const details = await session.read(cancelled.details?.payloads?.[0]);
    return [
      { is: 'settled', at, event: String(cancelled.scheduledEventId), cancelled: isWireObject(details) ? details : {} },
    ];
  }
  const marker = event.markerRecordedEventAttributes;
  if (marker?.markerName === 'core_local_activity') {
    if (marker.failure) return [{ is: 'settled', at, error: await errorOf(session, marker.failure) }];
    return entries(await session.read(marker.details?.result?.payloads?.[0]));
  }
  const signal = event.workflowExecutionSignaledEventAttributes;
  if (signal?.signalName === PAUSE) return implied({ kind: 'pauseRequested', requested: true, at });
  if (event.workflowExecutionCancelRequestedEventAttributes) {
    return implied({ kind: 'failed', error: errorToData(cancelledError(id)), at });
  }
  if (signal?.signalName === NEWS) return entries(await session.read(signal.input?.payloads?.[0]), true);
  const sent = signal && (await signalIn(session, event));
  if (sent) return implied({ kind: 'signalled', signal: sent, at });

  const notice = await noticeIn(session, event);
  if (notice) return [{ is: 'notice', at, ...notice }];
  const child = event.childWorkflowExecutionStartedEventAttributes?.workflowExecution;
  if (child) return [{ is: 'child', at, workflowId: child.workflowId ?? '', runId: child.runId ?? '' }];
  const childFailed = event.childWorkflowExecutionFailedEventAttributes;
  const childClosed = childClosedIn(event);
  if (childClosed) {
    const error = childFailed ? await errorOf(session, childFailed.failure) : undefined;
    return [{ is: 'childClosed', at, workflowId: childClosed.workflowExecution?.workflowId ?? '', error }];
  }
  const closing = await closingOf(session, id, event);
  return closing ? [{ is: 'closed', at, closing }] : [];
}

function childClosedIn(event: HistoryEvent): HistoryEvent['childWorkflowExecutionCompletedEventAttributes'] {
  return (
    event.childWorkflowExecutionFailedEventAttributes ??
    event.childWorkflowExecutionCompletedEventAttributes ??
    event.childWorkflowExecutionCanceledEventAttributes ??
    event.childWorkflowExecutionTerminatedEventAttributes ??
    event.childWorkflowExecutionTimedOutEventAttributes
  );
}

/** What an event says of a child that delivers notices, which is no task's. */
async function noticeIn(
  session: Session,
  event: HistoryEvent,
): Promise<Omit<Extract<Fact, { is: 'notice' }>, 'is' | 'at'> | undefined> {
  const asked = event.startChildWorkflowExecutionInitiatedEventAttributes;
  const child = event.childWorkflowExecutionStartedEventAttributes ?? childClosedIn(event);
  if (!(asked ?? child)?.workflowType?.name?.endsWith(NOTICE)) return undefined;
  const workflowId = asked?.workflowId ?? child?.workflowExecution?.workflowId ?? '';
  if (asked) return { workflowId, batch: (await session.read(asked.input?.payloads?.[0])) as NoticeBatch };
  const result = event.childWorkflowExecutionCompletedEventAttributes?.result?.payloads?.[0];
  return { workflowId, started: true, outcomes: (await session.read(result)) as NoticeOutcome[] | undefined };
}
