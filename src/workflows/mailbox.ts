import {
  allHandlersFinished,
  condition,
  continueAsNew,
  defineQuery,
  defineUpdate,
  getExternalWorkflowHandle,
  log,
  scheduleActivity,
  setCurrentDetails,
  setDefaultSignalHandler,
  setHandler,
  upsertMemo,
  workflowInfo,
} from '@temporalio/workflow';
import { bytesOf } from '../base/values/size.ts';
import type { Wire } from '../base/values/wire.ts';
import type { Entry } from '../core/machine/entries.ts';
import { refusing } from '../core/protocol/failure.ts';
import { INHERIT, NEWS, ROOM, SKIP, TAKE } from '../core/protocol/names.ts';
import { DEFAULT_LIMITS, MAX_PAYLOAD } from '../core/size/limits.ts';
import { isFull, type KeptSignal, sentSignal, without } from '../core/waits/inbox.ts';
import {
  applyChange,
  emptyMailbox,
  type MailboxChange,
  type MailboxSnapshot,
  type MailboxStart,
  post,
  signalFor,
  type TakeRequest,
} from '../core/waits/mailbox.ts';
import { Meter } from './history/meter.ts';
import { checkSkippable } from './waits/clock.ts';

/** How long a signal is kept, and how long an unused mailbox stays open to know the ids that it has seen. */
const LIFETIME = 30 * 86_400_000;
/** How many waits it remembers before it begins to find out which are still open. */
const MANY_WAITS = 500;
/** Under the 2,000 signals that the server lets a workflow have on their way. */
const NUDGES_AT_ONCE = 500;

/**
 * The workflow that keeps the signals of one key in one tenant. It hands a signal out only when a wait asks for it, so none
 * is lost to a run that has stopped waiting. A wait that finds nothing is nudged once when there may be something, and is
 * then forgotten: if it still waits, it asks again.
 *
 * @returns The names and ids of the last signals that it dropped.
 */
export async function keepMailbox(start: MailboxStart): Promise<Wire> {
  let mailbox: Mailbox | undefined;
  const whenOpen = async (change: (open: Mailbox) => MailboxChange): Promise<MailboxChange> => {
    while (!mailbox) await condition(() => mailbox !== undefined);
    return change(mailbox);
  };
  setHandler(defineUpdate<MailboxChange, [TakeRequest]>(TAKE), (request) => whenOpen((open) => open.take(request)));
  setHandler(defineUpdate<MailboxChange, [number]>(SKIP), (by) => whenOpen((open) => open.skip(by)), {
    validator: (by) => refusing(() => checkSkippable(by)),
  });
  setHandler(defineQuery(ROOM), () => !mailbox?.isFull);

  // Temporal holds back the signals that come before there is a handler for them.
  mailbox = new Mailbox(
    start && 'replaces' in start ? await inherit(start.replaces) : (start ?? emptyMailbox(Date.now())),
  );
  while (await mailbox.serve());
  return { dropped: mailbox.dropped };
}

function inherit(runId: string): Promise<MailboxSnapshot> {
  return scheduleActivity(INHERIT, [runId], { startToCloseTimeout: '15s', retry: { maximumInterval: '30s' } });
}

class Mailbox {
  readonly dropped: string[] = [];
  readonly #state: MailboxSnapshot;
  readonly #meter = new Meter();
  /** The waits that are yet to be nudged, and how many are being. */
  readonly #toNudge: TakeRequest[] = [];
  #nudging = 0;

  constructor(state: MailboxSnapshot) {
    this.#state = state;
    // The one that it replaced may have had no worker to do these.
    this.#expire();
    this.#nudge(({ signals }) => state.inbox.kept.some(({ name }) => signals.includes(name)));
    setDefaultSignalHandler((name, ...args) => this.#receive(name, args));
  }

  get isFull(): boolean {
    return isFull(this.#state.inbox);
  }

  take(request: TakeRequest): MailboxChange {
    const signal = signalFor(this.#state, request);
    this.#meter.count(10, signal?.bytes ?? 0);
    // Nothing tells it of a wait that has timed out or gone. So for each new one it nudges the two oldest, and those that
    // are still open ask again. Their asking nudges no others.
    const { waiting } = this.#state;
    if (request.nudges === 0 && waiting.length >= MANY_WAITS)
      this.#nudge((wait) => wait === waiting[0] || wait === waiting[1]);
    return this.#apply({ request, signal });
  }

  skip(milliseconds: number): MailboxChange {
    return this.#apply({ skipped: milliseconds });
  }

  /** Waits until something expires or the history is full, and sees to that. It gives false when it is time to close. */
  async serve(): Promise<boolean> {
    const state = this.#state;
    const { skipped } = state;
    const isDue = (): boolean => this.#meter.isFull(DEFAULT_LIMITS) && bytesOf(state) <= MAX_PAYLOAD;
    const left = (state.inbox.kept[0]?.at ?? state.usedAt) + LIFETIME - this.#now();
    if (left > 0) await condition(() => state.skipped !== skipped || isDue(), left);
    this.#expire();
    const isUnused = (): boolean => this.#now() >= state.usedAt + LIFETIME;
    // A wait may last longer than a mailbox. The nudge has it open a new one.
    if (isUnused()) this.#nudge(() => true);
    await condition(() => this.#nudging === 0 && allHandlersFinished());
    if (isUnused()) return false;
    return isDue() ? continueAsNew(state) : true;
  }

  #receive(name: string, args: readonly unknown[]): void {
    const sent = sentSignal(name, args);
    if (!sent) return;
    this.#meter.count(4, bytesOf(sent));
    const { signal, fate } = post(this.#state, sent, Date.now());
    if (fate === 'no room') this.#drop(signal, 'its key had no room for more');
    if (fate === 'kept') this.#nudge(({ signals }) => signals.includes(name));
    this.#show();
  }

  #apply(change: MailboxChange): MailboxChange {
    applyChange(this.#state, change, Date.now());
    this.#expire();
    return change;
  }

  #nudge(matches: (wait: TakeRequest) => boolean): void {
    const state = this.#state;
    this.#toNudge.push(...state.waiting.filter(matches));
    state.waiting = state.waiting.filter((wait) => !matches(wait));
    this.#sendNudges();
  }

  #sendNudges(): void {
    for (const { workflowId, waitId: id } of this.#toNudge.splice(0, NUDGES_AT_ONCE - this.#nudging)) {
      const news: Entry[] = [{ kind: 'nudged', id, at: Date.now() }];
      this.#nudging++;
      this.#meter
        .remote(bytesOf(news), () => getExternalWorkflowHandle(workflowId).signal(NEWS, news))
        // It fails only for a run that has closed.
        .catch(() => undefined)
        .finally(() => {
          this.#nudging--;
          this.#sendNudges();
        });
    }
  }

  #expire(): void {
    const state = this.#state;
    for (const signal of state.inbox.kept.filter(({ at }) => at + LIFETIME <= this.#now())) {
      state.inbox = without(state.inbox, signal);
      this.#drop(signal, 'no wait took it in 30 days');
    }
    this.#show();
  }

  #drop({ name, id }: KeptSignal, why: string): void {
    const what = id === undefined ? name : `${name} ${id}`;
    this.dropped.push(what);
    if (this.dropped.length > 100) this.dropped.shift();
    log.warn(`A signal that was sent by key is dropped, since ${why}.`, { signal: name, signalId: id });
  }

  #show(): void {
    const { inbox, waiting } = this.#state;
    const perdureFilling = isFull(inbox, 0.5);
    if (perdureFilling !== (workflowInfo().memo?.perdureFilling ?? false)) upsertMemo({ perdureFilling });
    setCurrentDetails(
      `The signals of one key. Kept: ${inbox.kept.length}. Waits to be told of the next: ${waiting.length}.`,
    );
  }

  #now(): number {
    return Date.now() + this.#state.skipped;
  }
}
