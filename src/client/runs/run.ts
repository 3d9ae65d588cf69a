import type { Duration } from '../../base/duration.ts';
import type { Signal } from '../../graph/context/durable.ts';
import type { AnswerTo, GraphTypes } from '../../graph/graph.ts';
import type { Answerer, Question } from '../../graph/questions/question.ts';
import type { Report } from '../../graph/report.ts';
import type { Cleanup } from '../cleanup/sweep.ts';
import type { RunEvent } from '../events/event.ts';
import type { SendSignalOptions } from '../signals/send.ts';
import type { Checkpoint } from './checkpoints.ts';
import type { Outcome } from './outcome.ts';
import type { ForkOptions } from './restart.ts';
import type { RunSettings } from './start.ts';

export interface AnswerOptions {
  /** Kept in the report, and given to `apply` as `ctx.comment`. */
  comment?: string;
  /** Who answers. It is kept in the same way, and a question with `roles` needs one of them here. */
  by?: Answerer;
  /** The `revision` of the question that the person saw. If it has changed since, the answer is refused. */
  revision?: number;
  /**
   * How long to wait for a worker to check the answer before leaving it with the server as a signal, 15 seconds unless
   * set. With 0 it goes as a signal at once.
   */
  wait?: Duration;
}

export interface EventOptions {
  /** An event's `cursor`: go on from just after it. */
  after?: string;
  /** Ends the loop, even while it waits. */
  signal?: AbortSignal;
}

/** Where a run is paused. */
export interface Pause {
  /** This run's id, or that of the subgraph that paused. */
  runId: string;
  /** The step that comes next, and its nodes. */
  step: number;
  next: string[];
}

/** A handle on a run. It holds nothing but the id, and all that it reads comes from history, with no worker needed. */
export interface Run<T extends GraphTypes = GraphTypes> {
  readonly id: string;
  /** Its page in Temporal's Web UI, when the UI's address is known. */
  readonly url: string | undefined;

  /** Waits for the end, and gives the final state or the graph's `output`. It throws the run's error. */
  result(): Promise<T['output']>;
  /** The same, but it never throws. */
  outcome(): Promise<Outcome<T['output']>>;
  /** The state after the latest step, or at a checkpoint. It is empty until a worker has begun the run. */
  state(checkpointId?: string): Promise<T['state']>;
  report(): Promise<Report>;
  /** Everything that has happened and will, ending with an `end` event. */
  events(options?: EventOptions): AsyncIterable<RunEvent<T>>;

  /** The open questions, oldest first, with those of subgraphs. */
  questions(): Promise<Question[]>;
  /** Waits for an open question, and gives the oldest. It throws if the run ends first. */
  nextQuestion(): Promise<Question>;
  /**
   * Answers a question. It gives `queued` when no worker was there to check the answer: the server keeps it, and a bad
   * one will leave the question open with its `refusal`.
   *
   * @throws `INVALID_ANSWER`, `QUESTION_NOT_OPEN`, `QUESTION_CHANGED` or `FORBIDDEN`. None harms the run.
   */
  answer(questionId: string, value: AnswerTo<T>, options?: AnswerOptions): Promise<'accepted' | 'queued'>;

  /**
   * Sends a signal, which the run keeps until a `ctx.waitFor` takes it, in a subgraph too. It needs no worker. One that is
   * given by its name alone is checked only when it is taken.
   *
   * @throws `INVALID_SIGNAL`, `TOO_MANY_SIGNALS` or `RUN_ENDED`. None harms the run.
   */
  signal<Data = unknown, Input = unknown>(
    signal: Signal<Data, Input> | string,
    data: NoInfer<Input>,
    options?: SendSignalOptions,
  ): Promise<void>;

  /** Asks the run to pause before its next step. Until then the report has `pauseRequested`, and `resume()` withdraws it. */
  pause(): Promise<void>;
  /** Waits until the run or one of its subgraphs is paused. It throws if the run ends first. */
  nextPause(): Promise<Pause>;
  /**
   * Changes the state through its schemas and reducers, as soon as no node is running. Between steps, the last step's
   * routers decide again; with `asNode`, the run goes on as if that node had just written the update. Open
   * questions are worked out again, or with `asNode`, withdrawn.
   */
  updateState(update: T['update'], options?: { asNode?: T['node'] }): Promise<void>;
  /** Goes on, under the same id: from a pause, or on today's code after a failure or a cancellation. */
  resume(settings?: RunSettings<T['node']>): Promise<Run<T>>;
  /** Aborts running nodes and compensates finished ones. It does nothing to a run that has ended. */
  cancel(): Promise<void>;

  /** Oldest first. */
  checkpoints(): Promise<Checkpoint[]>;
  /** Starts a new run from a checkpoint, on today's code, and leaves this one alone. */
  fork(checkpointId: string, options?: ForkOptions<T['update'], T['node']>): Promise<Run<T>>;
  /**
   * Removes the run for good, with its subgraphs and the blobs that only it needs. Its id can then be used again.
   *
   * @throws `NOT_DELETABLE` for a run that has not ended, and for a subgraph.
   */
  delete(): Promise<Cleanup>;
}
