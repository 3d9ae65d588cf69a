import type { ErrorData } from '../../base/errors/error-data.ts';
import type { Change } from '../../base/values/change.ts';
import type { Wire, WireObject } from '../../base/values/wire.ts';
import type { Plan } from '../../graph/plan.ts';
import type { Answerer } from '../../graph/questions/question.ts';
import type { Limits } from '../size/limits.ts';
import type { Chunk } from '../steps/chunks.ts';
import type { Writes } from '../steps/writes.ts';
import type { TaskName } from './task.ts';

/**
 * One fact about a run, as an activity's result or a subgraph's signal puts it in history. The workflow and the client
 * feed the same entries to the same machine, which is how a client knows a run without a worker.
 */
export type Entry =
  | Began
  | Finished
  | Postponed
  | Used
  | Folded
  | Edited
  | Asked
  | Answered
  | Refused
  | Withdrawn
  | Paused
  | Continued
  | Entered
  | Returned
  | Undone
  | Ended;

/** When an entry was made, in milliseconds since 1970. */
type Stamp = { at: number };
export type Choice = { next?: string[]; sends?: Chunk[] };
/** Keys of the run's context, and of its middleware's data: all of them, or those that one task adds. */
export type Notes = { context?: WireObject; data?: WireObject };
export type RunSettings = {
  priority?: number;
  maxSteps?: number;
  interruptBefore?: string[];
  interruptAfter?: string[];
};
/** `settings` are in the plan already. They are kept apart too, so that they outlast it. */
export type Adoption = { plan: Plan; settings?: RunSettings; limits: Limits };

export type Began = Stamp &
  Adoption &
  Choice &
  Notes & {
    kind: 'began';
    changes: Record<string, Change>;
    /** The context's keys that the worker gave. */
    byWorker?: string[];
  };

export type Finished = Stamp &
  TaskName &
  Choice &
  Notes & {
    kind: 'finished';
    /** Set when the node failed, and its error policy made this result. */
    recovered?: { by: 'skip' | 'value' | 'fallback' | 'handler'; error: ErrorData };
    attempt: number;
    ms: number;
    writes?: Writes;
    undo?: Chunk[];
    usage?: Usage;
    metadata?: Record<string, unknown>;
    /** A list of all that the attempt emitted. */
    emitted?: Wire;
  };

export type Usage = Record<string, number>;

/** What a subgraph used, told to its parent however it ends. */
type Used = Stamp & { kind: 'used'; usage: Usage };

/** A task's wait for a limit. `spent` attempts came before it. */
type Postponed = Stamp & TaskName & { kind: 'postponed'; until: number; reason: string; spent: number };

/** What custom reducers made of a step's writes. */
export type Folded = Stamp & { kind: 'folded'; changes: Record<string, Change> };

/** A change from outside: `updateState`, or the start of a fork or a resumed run on today's code. */
export type Edited = Stamp & {
  kind: 'edited';
  changes: Record<string, Change>;
  /** By node: what its routers make of the new state. */
  choices: Record<string, Choice>;
  asNode?: string;
  adopt?: Adoption;
  data?: WireObject;
};

export type StoredQuestion = {
  id: string;
  node: string;
  step: number;
  prompt: Wire;
  data?: Wire;
  options?: Wire;
  schema?: Wire;
  roles?: string[];
  askedAt: number;
  deadline?: number;
  /** Why the latest answer was refused. */
  refusal?: string;
  /** The subgraph task that it comes from. */
  via?: string;
};

export type Asked = Stamp & { kind: 'asked'; question: StoredQuestion };

export type Reply = { value?: Wire; comment?: string; by?: Answerer; timedOut?: true };

/** `token` tells apart the attempts to answer one question. */
export type Answered = Stamp & Reply & { kind: 'answered'; id: string; token?: string };
export type Refused = Stamp & { kind: 'refused'; id: string; token?: string; reason: string; path?: string };

/** A subgraph's question that closed with no answer. */
type Withdrawn = Stamp & { kind: 'withdrawn'; id: string };

export type Pause = { runId: string; step: number; next: string[]; via?: string };
export type Paused = Stamp & Pause & { kind: 'paused' };
type Continued = Stamp & { kind: 'continued'; runId: string };

/** A subgraph's input. */
/** Its `data` is laid over the parent's, for the subgraph alone. */
export type Entered = Stamp & { kind: 'entered'; input: Wire; data?: WireObject };

/** What a subgraph or a thread's turn hands to its parent. */
export type Handback = {
  state: WireObject;
  /** Its result, if that is not the state. */
  result?: Wire;
  written?: Writes;
  /** The keys that its nodes added to the context. */
  added?: WireObject;
  undo?: Chunk[];
};
export type Returned = Stamp & Handback & { kind: 'returned'; task: string; version: number; limits: Limits };

export type Undone = Stamp & { kind: 'undone'; activity: string; task?: TaskName; error?: ErrorData };

/** What `ctx.emit` was given: text, with neighbouring pieces joined, and data. */
export type Emitted = (string | { data: Wire })[];

/** A heartbeat's details: the end of what an attempt has emitted. A character counts one, and so does a datum. */
export type LiveTail = { attempt: number; offset: number; items: Emitted };

/** The graph's `output`. */
export type Ended = Stamp & { kind: 'ended'; result: Wire };
