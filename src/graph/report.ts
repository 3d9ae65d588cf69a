import type { PerdureError } from '../base/errors/perdure-error.ts';
import type { RunContext } from './context/node-context.ts';
import type { Answerer, Question, QuestionNotice } from './questions/question.ts';

/**
 * `queued` is a turn that its thread has not begun. `waiting` is for an answer, and `suspended` for nothing but
 * time, signals and children that are suspended themselves.
 */
export type RunStatus =
  'queued' | 'running' | 'waiting' | 'suspended' | 'paused' | 'completed' | 'failed' | 'cancelled';

/** One task: a node in one step, or one send to it. */
export interface NodeReport {
  node: string;
  step: number;
  /** Its place among its step's sends, from 0. */
  send?: number;
  /** `skipped` and `recovered` are failures that an error policy dealt with. `postponed` is a wait for a limit. */
  status:
    | 'scheduled'
    | 'postponed'
    | 'running'
    | 'waiting'
    | 'suspended'
    | 'completed'
    | 'skipped'
    | 'recovered'
    | 'failed'
    | 'cancelled';
  attempts: number;
  /** Of its last attempt. For a question, a subgraph or a task that did not finish, of the whole task. */
  startedAt?: Date;
  endedAt?: Date;
  durationMs?: number;
  /** What it wrote. */
  output?: Record<string, unknown>;
  /** What it gave to `ctx.addUsage` and `ctx.annotate`. */
  usage?: Record<string, number>;
  metadata?: Record<string, unknown>;
  /** Why it failed, or why its latest attempt did. */
  error?: PerdureError;
  /** For a subgraph, the id of its own run, which has a report too. */
  runId?: string;
  /** What it did with `ctx.step`, `sleep`, `ask`, `waitFor` and `call`, in the order in which that was recorded. */
  steps?: StepReport[];
}

/** One durable step or wait of a task. */
export interface StepReport {
  kind: 'step' | 'sleep' | 'question' | 'signal' | 'call' | 'external';
  /** As it was given. For a wait on signals, their names; for a call, the graph's; for `external`, the workflow's or activity's. */
  name: string;
  /** `refused` is a wait that took a signal or an answer which was off its schema, and went on as the next. */
  status: 'waiting' | 'completed' | 'timed-out' | 'failed' | 'refused' | 'withdrawn';
  startedAt: Date;
  endedAt?: Date;
  /** What the step returned, the answer, the signal's data, or the graph's result. */
  value?: unknown;
  /** For a call, the id of its own run. */
  runId?: string;
}

/** Something that a run waits for now. */
export interface WaitReport {
  /** No other wait of the run has it. A question's is its own id. */
  id: string;
  kind: 'question' | 'sleep' | 'signal' | 'child' | 'external' | 'pause' | 'postponement';
  /** The node of this run that waits, which for a subgraph's wait is the subgraph. A pause of this run has none. */
  node?: string;
  /** As in {@link StepReport}. For a postponement, its reason. */
  name?: string;
  since: Date;
  /** When it ends by itself, if it does. */
  until?: Date;
  /** For a wait on signals, the key that it takes them by. */
  key?: string;
  /** For a child or a pause, the id of that run. */
  runId?: string;
}

/** A signal that was sent to the run, or that one of its waits fetched by key. A repeated id is left out. */
export interface SignalReport {
  name: string;
  id?: string;
  key?: string;
  data?: unknown;
  /** `unclaimed` is one that was still kept when the run ended. A resumed run has it again. */
  status: 'kept' | 'taken' | 'refused' | 'unclaimed';
  /** Why it was refused: it was off its schema, or the run had no room for it. */
  reason?: string;
  receivedAt: Date;
  /** The wait that took it. */
  waitId?: string;
}

export interface QuestionReport extends Question {
  /** `withdrawn` is a question that was open when its run ended, or whose step an edit replaced. */
  status: 'open' | 'answered' | 'timed-out' | 'withdrawn';
  answer?: unknown;
  comment?: string;
  by?: Answerer;
  answeredAt?: Date;
}

export interface CompensationReport {
  /** `<graph>.<node>`, since it may be a subgraph's. */
  activity: string;
  step?: number;
  status: 'undone' | 'failed';
  at: Date;
  error?: PerdureError;
}

/** One call of an `onQuestion` hook, or of an `onFinish` hook whose first attempt failed. */
export interface NoticeReport {
  reason: QuestionNotice['reason'] | 'finished';
  questionId?: string;
  /** Its place among the hooks that fire, from 0. */
  hook: number;
  /** `dropped` is one whose question closed before it could be delivered. `failed` is for good. */
  status: 'pending' | 'delivered' | 'dropped' | 'failed';
  /** How many have ended. */
  attempts: number;
  at: Date;
  /** Why it failed, or why its latest attempt did. */
  error?: PerdureError;
}

export interface Report {
  id: string;
  graph: string;
  status: RunStatus;
  startedAt: Date;
  endedAt?: Date;
  /** How many steps have closed. */
  steps: number;
  /** The nodes that are running or would run next. */
  next: string[];
  /** By step, and within a step in the order in which their writes apply. */
  nodes: NodeReport[];
  /** Subgraphs' questions too. */
  questions: QuestionReport[];
  /** What it waits for now, oldest first, with what its subgraphs wait for. */
  waits: WaitReport[];
  /** In the order in which they came. */
  signals: SignalReport[];
  /** When the graph's `deadline` will cancel it. */
  deadline?: Date;
  /** In the order in which they ran. */
  compensations: CompensationReport[];
  /** Oldest first. They can still change after the run has ended. */
  notices: NoticeReport[];
  /** The sums of what its nodes and subgraphs gave to `ctx.addUsage`, such as `inputTokens` and `cost`. */
  usage: Record<string, number>;
  /** The context as it stands, and who gave each of its keys, in order. A subgraph node answers for its own nodes. */
  context: RunContext & Record<string, unknown>;
  contextSources: ({ keys: string[] } & ({ by: 'start' | 'worker' } | { by: 'node'; node: string; step: number }))[];
  error?: PerdureError;
  /** Set from `pause()` until the run has paused, or `resume()` has withdrawn the request. */
  pauseRequested?: true;
  /** Why the run waits for a deploy, if it does. */
  stalled?: string;
  /** Set when retention has taken the run's early history, so that the lists above begin later. */
  historyExpired?: true;
}
