/**
 * A signal is sent to the root run, and kept in its inbox. The root sets each aside for the oldest wait in the whole tree
 * that wants it, and if that is a subgraph's, offers it down. It leaves the inbox only when the wait's own task has taken
 * it, so one that was set aside for a wait that goes away is free again. A wait with a key also fetches from that key's
 * mailbox (see `mailbox.ts`) into the inbox of its own run.
 */
import { type ActivityOptions, scheduleActivity } from '@temporalio/workflow';
import { bytesOf } from '../../base/values/size.ts';
import type { Entry, Fetched, Offered } from '../../core/machine/entries.ts';
import { tenantOf } from '../../core/protocol/labels.ts';
import { FETCH, NEWS } from '../../core/protocol/names.ts';
import { type KeptSignal, refOf, sentSignal } from '../../core/waits/inbox.ts';
import type { FetchRequest } from '../../core/waits/mailbox.ts';
import { findWait, type SignalWait, type WaitEvent, waitsOf, wants } from '../../core/waits/wait.ts';
import { coalesced } from '../coalesced.ts';
import type { Run } from '../run.ts';

export class Signals {
  readonly #run: Run;
  /** By wait id: what is set aside for it. It follows from the inbox and the waits, so no snapshot holds it. */
  readonly #reserved = new Map<string, { opening: number; signal?: KeptSignal }>();
  /** By wait id: the signals that were offered to a child which this run has given up, and which may yet take them. */
  readonly #lent = new Map<string, { via: string; signal: KeptSignal }>();

  readonly matchSoon: () => void = coalesced(() => this.match());

  constructor(run: Run) {
    this.#run = run;
  }

  /** Handles any Temporal signal that is not one of Perdure's own. */
  receive(name: string, args: readonly unknown[]): void {
    const run = this.#run;
    const signal = sentSignal(name, args);
    if (!signal) return;
    const entry = { kind: 'signalled', signal, at: Date.now() } as const;
    // The first release took no notice of such a signal, so it must not count towards continuing as new.
    if (!run.isCurrent()) return void run.machine.record(entry);
    run.countSignal(bytesOf(signal));
    run.record(entry);
  }

  /**
   * To be asked of each event before the parent hears of it. A child that has lost a race goes on until it is cancelled, so
   * a signal that it was offered is free only once the wait's own run has said that it will not take it.
   */
  holdsBack(entry: Entry, { type, wait }: WaitEvent): boolean {
    if (type !== 'withdrawn' || wait.kind !== 'signal' || !wait.via || entry.kind === 'withdrawn') return false;
    const signal = wait.offer?.signal ?? this.#reserved.get(wait.id)?.signal;
    if (signal) this.#lent.set(wait.id, { via: wait.via, signal });
    return signal !== undefined;
  }

  /** To be told of each entry, with what it did to the waits. */
  follow(entry: Entry, events: readonly WaitEvent[]): void {
    const run = this.#run;
    if (entry.kind === 'offered') {
      const wait = findWait(run.progress, 'signal', entry.id);
      if (wait) this.#passDown(wait, entry);
    }
    // The root must hear that a signal was taken even if the runs between have stopped waiting for it.
    if (
      entry.kind === 'resolved' &&
      entry.resolution.kind === 'signal' &&
      events.length === 0 &&
      entry.resolution.byChild
    ) {
      run.parent?.relay(entry);
    }
    const settled = (entry.kind === 'withdrawn' || entry.kind === 'resolved') && this.#lent.delete(entry.id);
    if (settled && entry.kind === 'withdrawn') run.parent?.relay(entry);
    if (settled || run.machine.arrival || events.some(({ wait }) => wait.kind === 'signal')) this.matchSoon();
  }

  /** Sets signals aside, oldest first, each for the oldest wait that wants it. */
  match(): void {
    const { progress, stopped, parent, children } = this.#run;
    for (const [id, { via }] of this.#lent) if (!children.running.has(via)) this.#lent.delete(id);
    for (const [id, { opening }] of this.#reserved) {
      if (findWait(progress, 'signal', id)?.opening !== opening) this.#reserved.delete(id);
    }
    const free = new Set(waitsOf(progress, 'signal').filter(({ id, offer }) => !this.#reserved.has(id) && !offer));
    if (stopped || free.size === 0) return;
    const wanted = new Set([...free].flatMap(({ signals }) => signals));
    const spoken = new Set(
      [...this.#reserved.values(), ...this.#lent.values()].map(({ signal }) => signal && refOf(signal)),
    );
    const reserve = (wait: SignalWait, signal?: KeptSignal): void => {
      const { id, opening } = wait;
      free.delete(wait);
      this.#reserved.set(id, { opening, signal });
      this.#passDown(wait, { kind: 'offered', id, opening, signal, at: Date.now() });
    };
    for (const signal of progress.inbox?.kept ?? []) {
      if (!wanted.has(signal.name) || spoken.has(refOf(signal))) continue;
      const wait = [...free].find((one) => wants(one, signal));
      if (wait) reserve(wait, signal);
    }
    if (!parent?.takesWaits) for (const wait of free) if (wait.due) reserve(wait);
  }

  /** Whether one of a sleeping task's own waits needs {@link seeTo}. */
  needsWork(id: string): boolean {
    const wait = findWait(this.#run.progress, 'signal', id);
    return (
      wait !== undefined &&
      (this.#reserved.get(id)?.opening === wait.opening || wait.offer !== undefined || mustLook(wait))
    );
  }

  /**
   * Does the next thing for a sleeping task's waits. It takes one signal at most, since the node may be racing its waits,
   * and only its next pass can tell whether it still wants another.
   */
  async seeTo(ids: readonly string[]): Promise<void> {
    const waits = ids.flatMap((id) => findWait(this.#run.progress, 'signal', id) ?? []);
    const [first] = waits
      .flatMap(({ id, offer }) => {
        const signal = offer?.signal ?? this.#reserved.get(id)?.signal;
        return signal ? { id, signal } : [];
      })
      .sort((a, b) => a.signal.at - b.signal.at || a.signal.ref[1] - b.signal.ref[1]);
    if (first) return this.#resolve(first.id, first.signal);
    const late = waits.find(({ id, offer }) => offer ?? this.#reserved.has(id));
    if (late) return this.#resolve(late.id);
    for (const wait of waits.filter(mustLook)) if (await this.#fetch(wait)) return;
  }

  /** Ends a wait whose deadline has passed, unless a signal came first, to its mailbox or to the root run. */
  async expire(wait: SignalWait): Promise<void> {
    const run = this.#run;
    if (wait.key !== undefined) await this.#fetch(wait);
    this.match();
    if (this.#reserved.has(wait.id)) return;
    if (run.parent?.takesWaits) await run.note({ kind: 'reminded', id: wait.id, at: run.now() });
    else await this.#resolve(wait.id);
  }

  #resolve(id: string, signal?: KeptSignal): Promise<void> {
    this.#run.meter.count(0, signal?.bytes ?? 0);
    return this.#run.note({ kind: 'resolved', id, resolution: { kind: 'signal', signal }, at: Date.now() });
  }

  /** Gives whether the mailbox had a signal. If not, it will nudge the wait when it may have one. */
  async #fetch({ id, task = '', signals, key = '', fetched = 0, nudges = 0 }: SignalWait): Promise<boolean> {
    const run = this.#run;
    const { uid, context } = run.progress;
    const asker = { token: `${uid}/${id}#${fetched}`, workflowId: run.id, waitId: id };
    const request: FetchRequest = { ...asker, signals, key, tenantId: tenantOf(context), task, nudges };
    const options: ActivityOptions = {
      startToCloseTimeout: '15s',
      retry: { maximumInterval: '30s' },
      // The mailbox may have handed a signal over by then, and that must be recorded.
      cancellationType: 'WAIT_CANCELLATION_COMPLETED',
      summary: 'look for a signal by key',
    };
    const entry = await run.meter.remote(bytesOf(request), () => scheduleActivity<Fetched>(FETCH, [request], options));
    run.meter.count(0, bytesOf(entry));
    run.record(entry);
    return entry.signal !== undefined;
  }

  #passDown({ via }: SignalWait, offer: Offered): void {
    if (via === undefined) return;
    this.#run.meter.count(4, bytesOf(offer));
    void this.#run.children.signal(via, NEWS, [{ ...offer, id: offer.id.slice(via.length + 1) }]);
  }
}

function mustLook({ key, looked, nudges = 0 }: SignalWait): boolean {
  return key !== undefined && looked !== nudges;
}
