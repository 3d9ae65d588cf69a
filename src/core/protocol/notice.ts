/**
 * A notice is one call of one `onQuestion` or `onFinish` hook, tried until it succeeds. A run hands its notices to a
 * workflow of their own, which outlives it, so that a receiver that is down never holds the run up.
 */
import type { ErrorData } from '../../base/errors/error-data.ts';
import type { PerdureError } from '../../base/errors/perdure-error.ts';
import { redactText } from '../../base/errors/redact.ts';
import { truncate } from '../../base/text.ts';
import type { WireObject } from '../../base/values/wire.ts';
import type { QuestionNotice } from '../../graph/questions/question.ts';
import type { QuestionWait } from '../waits/wait.ts';

/** Where some hooks are: the activity type of their node or graph, the subgraph nodes around that, and its workers. */
export type HookSite = { type: string; within?: string[]; taskQueue?: string };

/** The `onQuestion` hooks that apply to a question, as the worker that opened it saw them. */
export type QuestionHooks = HookSite & { count: number };

export type QuestionSubject = {
  reason: QuestionNotice['reason'];
  /** By the run's clock. */
  at: number;
  question: QuestionWait;
  /** Set when the question was too large to carry. It then lacks its text, and the worker reads it from history. */
  abridged?: true;
};

export type FinishSubject = { reason: 'finished'; at: number; error?: ErrorData };

/** What a notice tells. */
export type Subject = QuestionSubject | FinishSubject;

/** One hook to tell, by its place among those that apply. `failed` is how the run's own attempt at it went. */
export type Recipient = { hook: number; failed?: ErrorData };

/** The run that some notices are about. `execution` is Temporal's run id. */
export type NoticeSource = { id: string; graph: string; execution: string };

/** The argument of a notice workflow. */
export type NoticeBatch = {
  source: NoticeSource;
  run: { uid: string; context?: WireObject; data?: WireObject };
  messages: Message[];
};

export type Message = { subject: Subject; site: HookSite; step: number; to: Recipient[] };

/** A notice workflow's result has one for each of {@link noticesIn}. */
export type NoticeOutcome = { status: 'delivered' | 'dropped' | 'failed'; attempts: number; error?: ErrorData };

/** The result of a notice's activity. */
export type NoticeEnded = { kind: 'ended'; result: NoticeOutcome };

/** The wait before a notice's second attempt, and the least between any two. */
export const FIRST_RETRY = 1000;
/** How long a notice is retried for. */
export const RETRY_PERIOD = 86_400_000;

/** A batch's notices. The place of each in this list is also the id of its activity. */
export function noticesIn({ messages }: NoticeBatch): (Omit<Message, 'to'> & Recipient)[] {
  return messages.flatMap(({ to, ...message }) => to.map((recipient) => ({ ...message, ...recipient })));
}

/** The outcome of a notice whose hook failed in the run itself, and said that another attempt would be no use. */
export function outcomeAtOnce({ failed }: Recipient): NoticeOutcome | undefined {
  return failed && !failed.retryable ? { status: 'failed', attempts: 1, error: failed } : undefined;
}

/** A hook's error, made small: a hundred of them can reach the run's history in one event. */
export function briefError({ name, code, kind, message, retryable, retryAfter, status }: PerdureError): ErrorData {
  return { name, code, kind, message: truncate(redactText(message), 500), retryable, retryAfter, status };
}

/** The wait that an error's `retryAfter` asks for, within bounds. */
export function retryDelay(retryAfter: number | undefined): number | undefined {
  return retryAfter ? Math.ceil(Math.min(Math.max(retryAfter, FIRST_RETRY), RETRY_PERIOD)) : undefined;
}

/**
 * Whether a notice that has just failed is given up. One that waited a long time for a worker still gets a few attempts.
 *
 * @param age Milliseconds since it was first due.
 */
export function isExhausted(attempt: number, age: number): boolean {
  return age >= RETRY_PERIOD && attempt >= 5;
}
