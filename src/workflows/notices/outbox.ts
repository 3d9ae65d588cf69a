import { CancellationScope, condition, startChild, TemporalFailure, uuid4, workflowInfo } from '@temporalio/workflow';
import { bytesOf } from '../../base/values/size.ts';
import { priorityFor } from '../../core/protocol/labels.ts';
import { NOTICE } from '../../core/protocol/names.ts';
import type { Message, NoticeBatch, QuestionSubject, Recipient } from '../../core/protocol/notice.ts';
import type { QuestionWait, WaitEvent } from '../../core/waits/wait.ts';
import { END } from '../../graph/definition.ts';
import { activityType } from '../../graph/plan.ts';
import type { Run } from '../run.ts';

/** With a run's subgraphs and calls, this stays under the 2,000 open children that the server lets an execution have. */
const MOST_OPEN = 300;
const BATCH_NOTICES = 100;
const BATCH_BYTES = 256 * 1024;
const QUESTION_BYTES = 64 * 1024;

/**
 * Hands a run's notices to workflows of their own, and abandons those. Notices that arise together share one. A run
 * whose hooks have nothing to hear makes no command here.
 */
export class NoticeOutbox {
  readonly #run: Run;
  readonly #queue: Message[] = [];
  /** How many of this execution's notice workflows have not closed. */
  #open = 0;
  #sending?: Promise<void>;
  #closing = false;

  constructor(run: Run) {
    this.#run = run;
  }

  /** Whether any notice would be lost if the execution closed now. */
  get hasUnsent(): boolean {
    return this.#sending !== undefined;
  }

  /** Every question reaches the root run, under the id that answers it there. So only the root tells of it. */
  tellOf(event: WaitEvent): void {
    const run = this.#run;
    const { wait } = event;
    if (wait.kind !== 'question' || !wait.hooks || run.lineage.parent?.kind === 'graph') return;
    const { count, ...site } = wait.hooks;
    const to = Array.from({ length: count }, (_, hook) => ({ hook }));
    for (const reason of reasonsFor(event, wait)) {
      this.#add({ subject: { reason, at: run.now(), ...carried(wait) }, site, step: wait.step, to });
    }
  }

  /** Takes over the `onFinish` hooks that failed in the run's last activity. */
  retryFinish(to: Recipient[]): void {
    const { plan, within, step, ending } = this.#run.progress;
    const subject = { reason: 'finished', at: this.#run.now(), error: ending } as const;
    this.#add({ subject, site: { type: activityType(plan.graph, END), within }, step, to });
  }

  /** Settles when a workflow has started for every notice. The server drops a start that its parent did not wait for. */
  async flush(): Promise<void> {
    this.#closing = true;
    await this.#sending;
    this.#closing = false;
  }

  #add(message: Message): void {
    // The first release made no notices, even where a newer worker's activity had asked for one.
    if (!this.#run.isCurrent()) return;
    this.#queue.push(message);
    this.#sending ??= CancellationScope.nonCancellable(() => this.#send());
  }

  async #send(): Promise<void> {
    while (this.#queue.length > 0) {
      await condition(() => this.#open < MOST_OPEN || this.#closing);
      await Promise.all(inBatches(this.#queue.splice(0)).map((messages) => this.#start(messages)));
    }
    this.#sending = undefined;
  }

  async #start(messages: Message[]): Promise<void> {
    const { id, meter, progress } = this.#run;
    const { plan, uid, context, data } = progress;
    const source = { id, graph: plan.graph, execution: workflowInfo().runId };
    const batch: NoticeBatch = { source, run: { uid, context, data }, messages };
    const options = {
      // The run's own id may already take all the bytes that an id can have.
      workflowId: `perdure-notice-${uuid4()}`,
      parentClosePolicy: 'ABANDON',
      cancellationType: 'ABANDON',
      priority: priorityFor(plan.priority, context),
    } as const;
    this.#open++;
    // The events that its end adds.
    meter.count(4, 0);
    const started = meter.remote(bytesOf(batch), () => startChild(plan.graph + NOTICE, { ...options, args: [batch] }));
    void started
      .then(async (child) => meter.count(0, bytesOf(await child.result())))
      .catch(unlessFault)
      .finally(() => this.#open--);
    await started.catch(unlessFault);
  }
}

function reasonsFor(event: WaitEvent, wait: QuestionWait): QuestionSubject['reason'][] {
  switch (event.type) {
    case 'opened':
      return ['opened'];
    case 'changed':
      return ['revised'];
    case 'reminded': {
      const before = event.before as QuestionWait;
      return [
        ...((wait.reminders ?? 0) > (before.reminders ?? 0) ? (['reminder'] as const) : []),
        ...(wait.escalation?.done && !before.escalation?.done ? (['escalated'] as const) : []),
      ];
    }
    case 'resolved':
    case 'withdrawn':
      return [];
  }
}

function carried(wait: QuestionWait): Pick<QuestionSubject, 'question' | 'abridged'> {
  const question = { ...wait, hooks: undefined };
  if (bytesOf(question) <= QUESTION_BYTES) return { question };
  const { kind, id, node, step, since, revision } = wait;
  return { question: { kind, id, node, step, since, revision, prompt: '' }, abridged: true };
}

function inBatches(messages: readonly Message[]): Message[][] {
  const batches: Message[][] = [];
  let room = { notices: 0, bytes: 0 };
  for (const message of messages) {
    const bytes = bytesOf(message);
    if (message.to.length > room.notices || bytes > room.bytes) {
      batches.push([]);
      room = { notices: BATCH_NOTICES, bytes: BATCH_BYTES };
    }
    batches.at(-1)?.push(message);
    room = { notices: room.notices - message.to.length, bytes: room.bytes - bytes };
  }
  return batches;
}

/** What becomes of a notice workflow is for the report to tell, and never the run's concern. */
function unlessFault(thrown: unknown): void {
  if (!(thrown instanceof TemporalFailure)) throw thrown;
}
