import {
  allHandlersFinished,
  condition,
  continueAsNew,
  defineQuery,
  defineUpdate,
  getExternalWorkflowHandle,
  log,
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
import type { MailboxSnapshot, TakeRequest } from '../core/protocol/messages.ts';
import { NEWS, ROOM, SKIP, TAKE } from '../core/protocol/names.ts';
import { DEFAULT_LIMITS, MAX_PAYLOAD } from '../core/size/limits.ts';
import { EMPTY_INBOX, isFull, type KeptSignal, receive, sentSignal, without } from '../core/waits/inbox.ts';
import { Meter } from './history/meter.ts';
import { checkSkippable } from './waits/clock.ts';

/** How long a signal is kept, and how long an unused mailbox stays open to know the ids that it has seen. */
const LIFETIME = 30 * 86_400_000;
/** A wait asks again only if it lost the answer, so few of these are ever needed. */
const HANDED = { count: 200, bytes: 256 * 1024 };

/**
 * The workflow that keeps the signals of one key in one tenant. It hands a signal out only when a wait asks for it, so none
 * is lost to a run that has stopped waiting. A wait that finds nothing is nudged once when there may be something, and is
 * then forgotten: if it still waits, it asks again.
 *
 * @returns The names and ids of the last signals that it dropped.
 */
export async function keepMailbox(carried: MailboxSnapshot | undefined): Promise<Wire> {
  const mailbox = new Mailbox(carried?.format === 1 ? carried : undefined);
  while (await mailbox.serve());
  return { dropped: mailbox.dropped };
}

class Mailbox {
  readonly dropped: string[] = [];
  readonly #state: MailboxSnapshot;
  readonly #meter = new Meter();
  #nudging = 0;

  constructor(carried: MailboxSnapshot | undefined) {
    const state = carried ?? { format: 1, inbox: EMPTY_INBOX, waiting: [], handed: [], usedAt: Date.now(), skipped: 0 };
    this.#state = state;
    setDefaultSignalHandler((name, ...args) => this.#receive(name, args));
    setHandler(defineUpdate<{ signal?: KeptSignal }, [TakeRequest]>(TAKE), (request) => ({
      signal: this.#take(request),
    }));
    setHandler(defineQuery(ROOM), () => !isFull(state.inbox));
    const skip = (by: number): void => {
      state.skipped += by;
      this.#expire();
    };
    setHandler(defineUpdate<void, [number]>(SKIP), skip, { validator: (by) => refusing(() => checkSkippable(by)) });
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
    const state = this.#state;
    const sent = sentSignal(name, args);
    if (!sent) return;
    this.#use(bytesOf(sent));
    const [inbox, { signal, fate }] = receive(state.inbox, '', sent, this.#now());
    state.inbox = inbox;
    if (fate === 'no room') this.#drop(signal, 'its key had no room for more');
    if (fate === 'kept') this.#nudge(({ signals }) => signals.includes(name));
    this.#show();
  }

  #take(request: TakeRequest): KeptSignal | undefined {
    const state = this.#state;
    const { token, signals, workflowId, waitId } = request;
    const [, again] = state.handed.find(([to]) => to === token) ?? [];
    const signal = again ?? state.inbox.kept.find(({ name }) => signals.includes(name));
    this.#use(signal?.bytes ?? 0);
    state.waiting = state.waiting.filter((other) => other.workflowId !== workflowId || other.waitId !== waitId);
    if (!signal) state.waiting.push(request);
    else if (!again) {
      state.inbox = without(state.inbox, signal);
      state.handed = state.handed.slice(1 - HANDED.count);
      while (state.handed.reduce((sum, [, { bytes }]) => sum + bytes, 0) > HANDED.bytes) state.handed.shift();
      state.handed.push([token, signal]);
    }
    this.#show();
    return signal;
  }

  #nudge(matches: (wait: TakeRequest) => boolean): void {
    const state = this.#state;
    for (const { workflowId, waitId: id } of state.waiting.filter(matches)) {
      const news: Entry[] = [{ kind: 'nudged', id, at: Date.now() }];
      this.#nudging++;
      this.#meter
        .remote(bytesOf(news), () => getExternalWorkflowHandle(workflowId).signal(NEWS, news))
        // It fails only for a run that has closed.
        .catch(() => undefined)
        .finally(() => this.#nudging--);
    }
    state.waiting = state.waiting.filter((wait) => !matches(wait));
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

  #use(bytes: number): void {
    this.#meter.count(10, bytes);
    this.#state.usedAt = this.#now();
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
