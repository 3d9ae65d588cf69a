/**
 * The signals of one key in one tenant, which a workflow of their own keeps. That workflow changes them only through these
 * functions, so a reader of its history can work out what it has. That is how a mailbox moves to another task queue.
 */
import { type Arrival, EMPTY_INBOX, type Inbox, type KeptSignal, receive, type SentSignal, without } from './inbox.ts';

/** A wait asks again only if it lost the answer, so few of these are ever needed. */
const HANDED = { count: 200, bytes: 256 * 1024 };

/** All that a mailbox carries from one execution to the next. */
export type MailboxSnapshot = {
  format: 1;
  inbox: Inbox;
  /** The waits that found nothing, and are to be told when there may be something. */
  waiting: TakeRequest[];
  /** The latest signals that it handed out, with the token of each. */
  handed: [token: string, signal: KeptSignal][];
  /** When it was last sent a signal or asked for one, and how far a test has moved its clock. */
  usedAt: number;
  skipped: number;
};

/** A mailbox's argument: a snapshot, or the execution that it has replaced on another task queue. A new one has none. */
export type MailboxStart = MailboxSnapshot | { replaces: string } | undefined;

/**
 * A wait asks its key's mailbox for a signal. Asked twice with one `token`, that gives the same one. `nudges` is how often
 * the wait has been told to look.
 */
export type TakeRequest = { token: string; signals: string[]; workflowId: string; waitId: string; nudges: number };

/** The argument of the activity that asks it. */
export type FetchRequest = TakeRequest & { key: string; tenantId?: string; task: string };

/** The result of a mailbox's update, which is all that a reader needs to know of it. */
export type MailboxChange = { request: TakeRequest; signal?: KeptSignal } | { skipped: number };

export function emptyMailbox(now: number): MailboxSnapshot {
  return { format: 1, inbox: EMPTY_INBOX, waiting: [], handed: [], usedAt: now, skipped: 0 };
}

export function post(mailbox: MailboxSnapshot, sent: SentSignal, now: number): Arrival {
  mailbox.usedAt = now + mailbox.skipped;
  const [inbox, arrival] = receive(mailbox.inbox, '', sent, mailbox.usedAt);
  mailbox.inbox = inbox;
  return arrival;
}

/** What a request is to be given. */
export function signalFor({ handed, inbox }: MailboxSnapshot, { token, signals }: TakeRequest): KeptSignal | undefined {
  return handed.find(([to]) => to === token)?.[1] ?? inbox.kept.find(({ name }) => signals.includes(name));
}

export function applyChange(mailbox: MailboxSnapshot, change: MailboxChange, now: number): void {
  if ('skipped' in change) {
    mailbox.skipped += change.skipped;
    return;
  }
  const { request, signal } = change;
  mailbox.usedAt = now + mailbox.skipped;
  mailbox.waiting = mailbox.waiting.filter(
    (other) => other.workflowId !== request.workflowId || other.waitId !== request.waitId,
  );
  if (!signal) mailbox.waiting.push(request);
  if (!signal || mailbox.handed.some(([token]) => token === request.token)) return;
  mailbox.inbox = without(mailbox.inbox, signal);
  const handed = mailbox.handed.slice(1 - HANDED.count);
  while (handed.reduce((sum, [, { bytes }]) => sum + bytes, 0) > HANDED.bytes) handed.shift();
  mailbox.handed = [...handed, [request.token, signal]];
}
