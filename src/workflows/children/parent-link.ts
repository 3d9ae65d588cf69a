import { CancellationScope, getExternalWorkflowHandle, workflowInfo } from '@temporalio/workflow';
import { bytesOf } from '../../base/values/size.ts';
import type { Entry, Refused } from '../../core/machine/entries.ts';
import { FORMAT } from '../../core/machine/progress.ts';
import type { Parent } from '../../core/protocol/launch.ts';
import type { TurnResult } from '../../core/protocol/messages.ts';
import { NEWS } from '../../core/protocol/names.ts';
import { downgradeEvent, type Entry1 } from '../../core/released/format-1.ts';
import { entryFor, forParent } from '../../core/waits/forward.ts';
import { type Handback, WAIT_TRAITS, type WaitEvent } from '../../core/waits/wait.ts';
import type { Run } from '../run.ts';

/** Tells the parent workflow, in order, what it must know of this run. */
export class ParentLink {
  readonly #run: Run;
  readonly #parent: Parent;
  /** The waits that earlier executions forwarded. The first release forgot them, and so never withdrew one. */
  readonly #inherited: Set<string>;
  #queue: Promise<void> = Promise.resolve();

  constructor(run: Run, parent: Parent) {
    this.#run = run;
    this.#parent = parent;
    this.#inherited = new Set(Object.keys(run.progress.waits));
  }

  /** Settles when the parent has all that was sent so far. */
  get delivered(): Promise<void> {
    return this.#queue;
  }

  /** Passes on what happened to a wait, so that it reaches the root run. */
  forward(event: WaitEvent): void {
    if (this.#parent.kind !== 'graph' || !WAIT_TRAITS[event.wait.kind].forwarded) return;
    const inherited = event.type !== 'changed' && this.#inherited.delete(event.wait.id);
    const isNew = event.type === 'changed' || (event.type === 'withdrawn' && inherited);
    if (isNew && !this.#run.isCurrent()) return;
    const renamed = forParent(event, this.#parent.task);
    const older = this.#takesFormat2() ? undefined : downgradeEvent(renamed, Date.now());
    this.send(older ?? entryFor(renamed, Date.now()));
  }

  /** Tells of an answer that was refused, since the parent may have sent it. */
  forwardRefusal(entry: Refused): void {
    if (this.#parent.kind === 'graph') this.send({ ...entry, id: `${this.#parent.task}/${entry.id}` });
  }

  /** Resolves the parent's wait for this run, or gives a thread its new state. */
  handBack(handback: Handback): void {
    const { plan, limits } = this.#run.progress;
    const { task } = this.#parent;
    const at = Date.now();
    if (this.#takesFormat2()) this.send({ kind: 'resolved', id: task, resolution: { kind: 'child', handback }, at });
    else this.send({ kind: 'returned', task, ...handback, version: plan.version, limits, at });
  }

  send(message: Entry | Entry1 | TurnResult): void {
    const parent = getExternalWorkflowHandle(workflowInfo().parent?.workflowId ?? '');
    const { meter } = this.#run;
    this.#queue = this.#queue.then(() =>
      CancellationScope.nonCancellable(() => meter.remote(bytesOf(message), () => parent.signal(NEWS, message)))
        // The signal fails only when the parent has closed, and then the server is about to end this run.
        .catch(() => undefined),
    );
  }

  #takesFormat2(): boolean {
    return this.#parent.format === FORMAT && this.#run.isCurrent();
  }
}
