import { CancellationScope, getExternalWorkflowHandle, workflowInfo } from '@temporalio/workflow';
import { bytesOf } from '../../base/values/size.ts';
import type { Entry } from '../../core/machine/entries.ts';
import type { Progress } from '../../core/machine/progress.ts';
import type { Parent } from '../../core/protocol/launch.ts';
import { NEWS } from '../../core/protocol/names.ts';
import type { Meter } from '../history/meter.ts';

/** Tells the parent workflow, in order, what it must know of this run. */
export class ParentLink {
  readonly #parent: Parent;
  readonly #meter: Meter;
  /** What the parent holds to be open: the ids of questions, and of paused runs. */
  readonly #questions = new Set<string>();
  readonly #pauses = new Set<string>();
  #queue: Promise<void> = Promise.resolve();

  constructor(parent: Parent, meter: Meter) {
    this.#parent = parent;
    this.#meter = meter;
  }

  /** Settles when the parent has all that was sent so far. */
  get delivered(): Promise<void> {
    return this.#queue;
  }

  /** Passes on questions and pauses under the names that the parent knows them by, so that they reach the root. */
  forward(entry: Entry): void {
    const { kind, task } = this.#parent;
    if (kind !== 'graph') return;
    if (entry.kind === 'answered') this.#questions.delete(entry.id);
    if (entry.kind === 'paused') this.#pauses.add(entry.runId);
    if (entry.kind === 'continued') this.#pauses.delete(entry.runId);
    if (entry.kind === 'asked') {
      this.#questions.add(entry.question.id);
      this.send({ ...entry, question: { ...entry.question, id: `${task}/${entry.question.id}`, via: task } });
    }
    if (entry.kind === 'answered' || entry.kind === 'refused') this.send({ ...entry, id: `${task}/${entry.id}` });
    if (entry.kind === 'paused') this.send({ ...entry, via: task });
    if (entry.kind === 'continued') this.send(entry);
  }

  /** Closes for the parent what closed here with no entry of its own: by a failure, a cancellation or an edit. */
  withdrawAllBut({ questions, pauses }: Progress): void {
    for (const id of this.#questions) {
      if (!questions[id] && this.#questions.delete(id))
        this.send({ kind: 'withdrawn', id: `${this.#parent.task}/${id}`, at: Date.now() });
    }
    for (const runId of this.#pauses) if (!pauses[runId]) this.forward({ kind: 'continued', runId, at: Date.now() });
  }

  send(entry: Entry): void {
    const parent = getExternalWorkflowHandle(workflowInfo().parent?.workflowId ?? '');
    this.#queue = this.#queue.then(() =>
      CancellationScope.nonCancellable(() => this.#meter.remote(bytesOf(entry), () => parent.signal(NEWS, entry)))
        // The signal fails only when the parent has closed, and then the server is about to end this run.
        .catch(() => undefined),
    );
  }
}
