import { CancellationScope, getExternalWorkflowHandle, workflowInfo } from '@temporalio/workflow';
import { bytesOf } from '../../base/values/size.ts';
import type { Entry } from '../../core/machine/entries.ts';
import { FORMAT } from '../../core/machine/progress.ts';
import type { Parent } from '../../core/protocol/launch.ts';
import type { TurnResult } from '../../core/protocol/messages.ts';
import { NEWS } from '../../core/protocol/names.ts';
import { downgradeEvent, type Entry1 } from '../../core/released/format-1.ts';
import type { LiveStatus } from '../../core/views/run-status.ts';
import { entryFor, forParent } from '../../core/waits/forward.ts';
import { type Handback, WAIT_TRAITS, type WaitEvent } from '../../core/waits/wait.ts';
import type { Run } from '../run.ts';

const BATCH_BYTES = 512 * 1024;

/** Tells the parent workflow, in order, what it must know of this run. */
export class ParentLink {
  readonly #run: Run;
  readonly #parent: Parent;
  /** The waits that earlier executions forwarded. The first release forgot them, and so never withdrew one. */
  readonly #inherited: Set<string>;
  /** The waits that the parent was not told of, for want of quota. */
  readonly #untold = new Set<string>();
  #quota?: number;
  #suspended: boolean;
  #queue: Promise<void> = Promise.resolve();
  /** The entries of the next signal, while more may join them. */
  #batch?: { entries: Entry[]; bytes: number };

  constructor(run: Run, parent: Parent) {
    this.#run = run;
    this.#parent = parent;
    this.#inherited = new Set(Object.keys(run.progress.waits));
    this.#quota = parent.quota;
    this.#suspended = parent.suspended ?? false;
  }

  /** Whether the parent hears of every kind of wait. A thread does not, nor does a run that launched this in format 1. */
  get takesWaits(): boolean {
    return this.#parent.format === FORMAT;
  }

  /** What the run's next execution is to know of the parent. */
  get terms(): Parent {
    return { ...this.#parent, quota: this.#quota, suspended: this.#suspended || undefined };
  }

  /** Settles when the parent has all that was sent so far. */
  get delivered(): Promise<void> {
    return this.#queue;
  }

  /** Passes on what happened to a wait, so that it reaches the root run. */
  forward(event: WaitEvent): void {
    const { id, kind } = event.wait;
    const { forwarded } = WAIT_TRAITS[kind];
    if (this.#parent.kind !== 'graph' || !forwarded || this.#untold.delete(id)) return;
    if (forwarded === 'some' && event.type === 'opened' && !this.#spendQuota()) return void this.#untold.add(id);
    const inherited = event.type !== 'changed' && this.#inherited.delete(event.wait.id);
    const isNew = event.type === 'changed' || (event.type === 'withdrawn' && inherited);
    if (isNew && !this.#run.isCurrent()) return;
    const renamed = forParent(event, this.#parent.task);
    const message = (this.#takesFormat2() ? entryFor : downgradeEvent)(renamed, Date.now());
    if (message) this.send(message);
  }

  /** A parent is suspended only while its children are. */
  tellStatus(status: LiveStatus): void {
    const wanted = status === 'suspended';
    if (this.#quota === undefined || wanted === this.#suspended) return;
    const suspended = wanted && this.#spendQuota();
    if (suspended !== this.#suspended)
      this.send({ kind: 'childStatus', id: this.#parent.task, suspended, at: Date.now() });
    this.#suspended = suspended;
  }

  /** Passes on an entry that changed no wait here, and that the parent may be waiting for: a refusal, or a signal's fate. */
  relay(entry: Extract<Entry, { id: string }>): void {
    if (this.#parent.kind === 'graph') this.send({ ...entry, id: `${this.#parent.task}/${entry.id}` });
  }

  /** Resolves the parent's wait for this run, or gives a thread its new state. */
  handBack(handback: Handback): void {
    const { plan, limits } = this.#run.progress;
    const { task } = this.#parent;
    const at = Date.now();
    const { taken } = this.#run.steering;
    const steered = taken.length > 0 ? taken : undefined;
    if (this.#takesFormat2()) this.send({ kind: 'resolved', id: task, resolution: { kind: 'child', handback }, at });
    else this.send({ kind: 'returned', task, ...handback, version: plan.version, limits, steered, at });
  }

  send(message: Entry | Entry1 | TurnResult): void {
    const bytes = bytesOf(message);
    if (this.#batch && this.#batch.bytes + bytes <= BATCH_BYTES) {
      this.#batch.entries.push(message as Entry);
      this.#batch.bytes += bytes;
      return;
    }
    const batch = this.#takesFormat2() ? { entries: [message as Entry], bytes } : undefined;
    const parent = getExternalWorkflowHandle(workflowInfo().parent?.workflowId ?? '');
    const signal = (): Promise<void> => parent.signal(NEWS, batch?.entries ?? message);
    this.#batch = batch;
    this.#queue = this.#queue.then(() => {
      if (this.#batch === batch) this.#batch = undefined;
      // The signal fails only when the parent has closed, and then the server is about to end this run.
      return CancellationScope.nonCancellable(() => this.#run.meter.remote(batch?.bytes ?? bytes, signal)).catch(
        () => undefined,
      );
    });
  }

  #spendQuota(): boolean {
    if (!this.#quota) return false;
    this.#quota--;
    return true;
  }

  #takesFormat2(): boolean {
    return this.#parent.format === FORMAT && this.#run.isCurrent();
  }
}
