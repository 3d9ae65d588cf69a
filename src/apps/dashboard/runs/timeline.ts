import type { Wire, WireObject } from '../../../base/values/wire.ts';
import { refusedBefore } from '../../../core/waits/journal.ts';
import { endsTask, taskIdsIn, withoutRestarts } from '../../question-ids.ts';
import type { Failure, Question, RunEvent, Wait } from '../api/shapes.ts';

type EventOf<Type extends RunEvent['type']> = Extract<RunEvent, { type: Type }>;

export type TaskStatus = 'running' | 'waiting' | 'suspended' | 'completed' | 'failed' | 'cancelled';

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
  /** Its steps, waits and questions, oldest first. */
  actions: Action[];
}

export type Action = Step | Waited | Asked;
type Step = { type: 'step'; name: string; value?: Wire };
type Waited = { type: 'wait'; wait: Wait; status: EventOf<'wait-ended'>['status']; value?: Wire };
/** One that has closed has a reply, or is `withdrawn`. */
type Asked = { type: 'question'; question: Question; reply?: EventOf<'answered'>; withdrawn?: true };

/** What decides the status of a task that has not ended. */
interface Holds {
  /** The questions that it or a graph inside it has open, by {@link withoutRestarts} of their ids. */
  questions: Map<string, Asked>;
  /** Its own sleeps and waits for signals. */
  waits: Set<Waited>;
  /** The tasks of the graphs inside it that have not ended, by whether they are suspended. */
  busy: Set<Task>;
  suspended: Set<Task>;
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
  readonly #holds = new Map<Task, Holds>();
  /** By id, the open waits that are no questions. */
  readonly #waits = new Map<string, Waited>();

  get waits(): Wait[] {
    return [...this.#waits.values()].map(({ wait }) => wait);
  }

  add(event: RunEvent): void {
    if ('task' in event) {
      this.#advance(this.#taskOf(event), event);
      return;
    }
    this.statusVersion++;
    if (event.type === 'question') this.#ask(event.question);
    else if (event.type === 'answered') this.#close(event.questionId, { reply: event });
    else if (event.type === 'question-withdrawn') this.#close(event.questionId, { withdrawn: true });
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
    return this.#asked(questionId)?.question.id === questionId;
  }

  #taskOf({ task: id, node, step, send, path }: Extract<RunEvent, { task: string }>): Task {
    let task = this.tasks.get(id);
    if (!task) {
      task = {
        type: 'task',
        id,
        node,
        step,
        send,
        path,
        status: 'running',
        attempt: 1,
        text: '',
        data: [],
        actions: [],
      };
      if (this.tasks.size === 0) this.statusVersion++;
      if (path.length === 0 && step !== this.#step) {
        this.#step = step;
        this.stateVersion++;
      }
      this.tasks.set(id, task);
      this.entries.push(task);
      this.#begin(task);
    }
    return task;
  }

  #advance(task: Task, event: Extract<RunEvent, { task: string }>): void {
    switch (event.type) {
      // A resumed run begins a task again under the same id.
      case 'node-started':
        Object.assign(task, { attempt: 1, text: '', data: [], error: undefined });
        this.#begin(task);
        break;
      case 'step-finished':
        task.actions.push({ type: 'step', name: event.name, value: event.value });
        break;
      case 'wait-started':
        this.#startWait(task, event.wait);
        break;
      case 'wait-ended':
        this.#endWait(task, event.waitId, { status: event.status, value: event.value });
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
    if (endsTask(event)) this.#end(task);
  }

  #begin(task: Task): void {
    if (this.#holds.has(task)) return;
    this.#holds.set(task, { questions: new Map(), waits: new Set(), busy: new Set(), suspended: new Set() });
    this.#review(task);
  }

  #end(task: Task): void {
    const holds = this.#holds.get(task);
    if (!holds) return;
    // The run may be left with nothing but waits, or with fewer of them.
    if (this.#waits.size > 0) this.statusVersion++;
    const { status } = task;
    for (const { question } of holds.questions.values()) this.#close(question.id, { withdrawn: true });
    for (const one of task.actions) if (one.type === 'wait') this.#endWait(task, one.wait.id, { status: 'withdrawn' });
    this.#holds.delete(task);
    task.status = status;
    this.#review(task);
  }

  #startWait(task: Task, wait: Wait): void {
    if (this.#waits.has(wait.id)) return;
    const refused = refusedBefore(wait.id);
    const before = refused && task.actions.findLast((one) => one.type === 'wait' && one.wait.id === refused);
    if (before) Object.assign(before, { status: 'refused' });
    const waited: Waited = { type: 'wait', wait, status: 'waiting' };
    task.actions.push(waited);
    this.#waits.set(wait.id, waited);
    // Whether a called graph is at work shows in its own tasks.
    if (wait.kind !== 'child') this.#holds.get(task)?.waits.add(waited);
    this.statusVersion++;
    this.#review(task);
  }

  #endWait(task: Task, id: string, ending: Pick<Waited, 'status' | 'value'>): void {
    const waited = this.#waits.get(id);
    if (!waited) return;
    this.#waits.delete(id);
    this.#holds.get(task)?.waits.delete(Object.assign(waited, ending));
    this.statusVersion++;
    this.#review(task);
  }

  /** A question that is revised, or asked anew after an edit, takes the place of the old one. */
  #ask(question: Question): void {
    const around = this.#tasksAround(question.id);
    const earlier = this.#asked(question.id);
    const asked: Asked = Object.assign(earlier ?? { type: 'question' as const }, { question });
    if (!earlier) around.at(-1)?.actions.push(asked);
    for (const task of around) this.#holds.get(task)?.questions.set(withoutRestarts(question.id), asked);
    this.#review(around.at(-1));
  }

  #close(questionId: string, closing: Pick<Asked, 'reply' | 'withdrawn'>): void {
    const asked = this.#asked(questionId);
    if (asked?.question.id !== questionId) return;
    Object.assign(asked, closing);
    const around = this.#tasksAround(questionId);
    for (const task of around) this.#holds.get(task)?.questions.delete(withoutRestarts(questionId));
    this.statusVersion++;
    this.#review(around.at(-1));
  }

  #asked(questionId: string): Asked | undefined {
    const asker = this.#tasksAround(questionId).at(-1);
    return asker && this.#holds.get(asker)?.questions.get(withoutRestarts(questionId));
  }

  /** Works out a task's status again, unless it has ended, and then that of each task around it. */
  #review(task: Task | undefined): void {
    if (!task) return;
    const holds = this.#holds.get(task);
    if (holds) {
      const atRest = holds.busy.size === 0 && holds.waits.size + holds.suspended.size > 0;
      task.status = holds.questions.size > 0 ? 'waiting' : atRest ? 'suspended' : 'running';
    }
    const outer = this.#tasksAround(task.id).at(-2);
    const { busy, suspended } = (outer && this.#holds.get(outer)) ?? {};
    for (const set of [busy, suspended]) set?.delete(task);
    if (holds) (task.status === 'suspended' ? suspended : busy)?.add(task);
    this.#review(outer);
  }

  /** For the id of a question or a task: the tasks around it, and last the task that it belongs to. */
  #tasksAround(id: string): Task[] {
    return taskIdsIn(id).flatMap((one) => this.tasks.get(one) ?? []);
  }
}
