import type { Wire, WireObject } from '../../../base/values/wire.ts';
import { taskIdsIn, withoutRestarts } from '../../question-ids.ts';
import type { Failure, Question, RunEvent } from '../api/shapes.ts';

type EventOf<Type extends RunEvent['type']> = Extract<RunEvent, { type: Type }>;

export type TaskStatus = 'running' | 'waiting' | 'completed' | 'failed' | 'cancelled';

export interface Task {
  type: 'task';
  id: string;
  node: string;
  step: number;
  send?: number;
  /** The subgraph nodes that lead to it. */
  path: readonly string[];
  status: TaskStatus;
  attempt: number;
  /** What its present attempt has emitted. */
  text: string;
  data: Wire[];
  writes?: WireObject;
  /** Why it failed. On a task that completed, its error policy made the writes. */
  error?: Failure;
  /** Why the attempt before failed. */
  retriedAfter?: Failure;
  question?: Question;
  reply?: EventOf<'answered'>;
}

export type Note = EventOf<'paused' | 'continued' | 'edited' | 'compensated' | 'history-expired'>;

/** A run's events, folded into what a page shows. It changes in place, so that each event costs the same. */
export class Timeline {
  readonly tasks = new Map<string, Task>();
  /** In the order in which they began. */
  readonly entries: (Task | Note)[] = [];
  pausedBefore: readonly string[] = [];
  outcome: EventOf<'end'>['outcome'] | undefined;
  /** Counts the events after which the run's status or its open questions may differ. */
  statusVersion = 0;
  /** Counts those after which its state may. */
  stateVersion = 0;
  #step = 0;
  /** For each task, the ids of the questions that it or its subgraph has open, by {@link withoutRestarts}. */
  readonly #questions = new Map<string, Map<string, string>>();

  add(event: RunEvent): void {
    if (event.type === 'wait-started' || event.type === 'wait-ended') this.statusVersion++;
    if ('task' in event) {
      this.#advance(this.#taskOf(event), event);
      return;
    }
    this.statusVersion++;
    if (event.type === 'question')
      this.#setWaiting(event.question.id, true, { question: event.question, reply: undefined });
    else if (event.type === 'answered') this.#setWaiting(event.questionId, false, { reply: event });
    else if (event.type === 'question-withdrawn') this.#setWaiting(event.questionId, false, {});
    else if (event.type !== 'reminder') {
      this.stateVersion++;
      if (event.type === 'end') this.outcome = event.outcome;
      else this.entries.push(event);
      if (event.path.length === 0 && event.type !== 'edited')
        this.pausedBefore = event.type === 'paused' ? event.next : [];
    }
  }

  /** Whether a task still waits for the answer to this question. */
  awaits(questionId: string): boolean {
    const asker = this.#tasksAround(questionId).at(-1);
    return (
      asker?.status === 'waiting' && this.#questions.get(asker.id)?.get(withoutRestarts(questionId)) === questionId
    );
  }

  #taskOf({ task: id, node, step, send, path }: Extract<RunEvent, { task: string }>): Task {
    let task = this.tasks.get(id);
    if (!task) {
      task = { type: 'task', id, node, step, send, path, status: 'running', attempt: 1, text: '', data: [] };
      if (this.tasks.size === 0) this.statusVersion++;
      if (path.length === 0 && step !== this.#step) {
        this.#step = step;
        this.stateVersion++;
      }
      this.tasks.set(id, task);
      this.entries.push(task);
    }
    return task;
  }

  #advance(task: Task, event: Extract<RunEvent, { task: string }>): void {
    switch (event.type) {
      // A resumed run begins a task again under the same id.
      case 'node-started':
        Object.assign(task, { status: 'running', attempt: 1, text: '', data: [], error: undefined });
        this.#questions.delete(task.id);
        break;
      case 'node-retried':
        Object.assign(task, { attempt: event.attempt, retriedAfter: event.error });
        break;
      case 'text':
        task.text += event.text;
        break;
      case 'data':
        task.data.push(event.data);
        break;
      case 'retracted':
        Object.assign(task, { text: '', data: [] });
        break;
      case 'node-finished':
        Object.assign(task, { status: 'completed', attempt: event.attempt, writes: event.writes, error: event.error });
        // The state changes only with a whole step. After sends, the next step's first task tells of that.
        if (task.send === undefined) this.stateVersion++;
        break;
      case 'node-failed':
        Object.assign(task, { status: 'failed', error: event.error });
        break;
      case 'node-cancelled':
        task.status = 'cancelled';
        break;
    }
  }

  /** A task waits for as long as it or its subgraph has any question open. */
  #setWaiting(questionId: string, waiting: boolean, news: Pick<Task, 'question' | 'reply'>): void {
    const tasks = this.#tasksAround(questionId);
    Object.assign(tasks.at(-1) ?? {}, news);
    for (const task of tasks) {
      const open = this.#questions.get(task.id) ?? new Map<string, string>();
      if (waiting) open.set(withoutRestarts(questionId), questionId);
      else open.delete(withoutRestarts(questionId));
      this.#questions.set(task.id, open);
      task.status = open.size > 0 ? 'waiting' : 'running';
    }
  }

  /** The subgraph tasks around a question, and last the task that asked it. */
  #tasksAround(questionId: string): Task[] {
    return taskIdsIn(questionId).flatMap((id) => this.tasks.get(id) ?? []);
  }
}
