import type { ErrorData } from '../../base/errors/error-data.ts';
import type { Change } from '../../base/values/change.ts';
import type { Wire, WireObject } from '../../base/values/wire.ts';
import type { Plan } from '../../graph/plan.ts';
import type { Recipient } from '../protocol/notice.ts';
import type { Limits } from '../size/limits.ts';
import type { Chunk, ChunkItem } from '../steps/chunks.ts';
import type { Writes } from '../steps/writes.ts';
import type { KeptSignal, SentSignal } from '../waits/inbox.ts';
import type { StepItem } from '../waits/journal.ts';
import type { Resolution, Wait } from '../waits/wait.ts';
import type { TaskName } from './task.ts';

/**
 * One fact about a run, as an activity's result or a subgraph's signal puts it in history. The workflow and the client
 * feed the same entries to the same machine, which is how a client knows a run without a worker.
 */
export type Entry =
  | Began
  | Finished
  | Folded
  | Edited
  | Used
  | Stepped
  | Suspended
  | Opened
  | Reminded
  | ChildStatus
  | Signalled
  | Offered
  | Nudged
  | Fetched
  | Refused
  | Resolved
  | Withdrawn
  | PauseRequested
  | Skipped
  | Failed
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
  Choice &
  Notes & {
    kind: 'began';
    adopt: Adoption;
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
    /** A local node's steps, as a list of {@link StepItem}s. They come with its result, and only readers need them. */
    steps?: Wire;
  };

export type Usage = Record<string, number>;

/** What a subgraph used, told to its parent however it ends. */
type Used = Stamp & { kind: 'used'; usage: Usage };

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
  /** An edit in format 1 has none, and leaves open questions as they are. */
  format?: number;
};

/**
 * Steps of a function node that is still running, which it signals to its own workflow. It counts only if no later pass or
 * attempt has spoken, so with no steps it is how a retry shuts out the attempt before it.
 */
export type Stepped = Stamp & {
  kind: 'stepped';
  task: string;
  pass: number;
  attempt: number;
  steps: StepItem[];
  /** With a node's first steps, what undoing it needs if it never finishes. */
  undo?: ChunkItem;
};

/** The end of a pass of a function node that cannot go on until one of its waits is over, or its history has room. */
export type Suspended = Stamp &
  TaskName & {
    kind: 'suspended';
    /** The waits to open, and the names of those to keep open. Any other of its waits is withdrawn. */
    waits: Wait[];
    kept?: string[];
    /** Set if it has more steps to take, and so goes on at once. */
    yielded?: true;
    attempt: number;
    /** A local node's steps, as in {@link Finished}, with how many they are. */
    steps?: { items: Wire; count: number };
    undo?: ChunkItem;
    /** A list of what it emitted beyond the pass before, and where in all its output that begins and ends. */
    emitted?: { items: Wire; offset: number; end: number };
  };

/** A wait has been open until `at`, by the run's clock: a question is due a reminder or its escalation, or a signal is late. */
type Reminded = Stamp & { kind: 'reminded'; id: string };

/** What a child tells its parent when it becomes `suspended`, and when it stops being so. */
type ChildStatus = Stamp & { kind: 'childStatus'; id: string; suspended: boolean };

/** A signal has come. The workflow and its readers each make this entry of Temporal's own event. */
type Signalled = Stamp & { kind: 'signalled'; signal: SentSignal };

/** What a parent tells its child about a wait for a signal. See `SignalWait.offer`. */
export type Offered = Stamp & { kind: 'offered'; id: string; opening: number; signal?: KeptSignal };

/** A key's mailbox tells a wait to look again. */
type Nudged = Stamp & { kind: 'nudged'; id: string };

/** What a wait found in its key's mailbox, after so many nudges. A signal goes to the run's own inbox. */
export type Fetched = Stamp & { kind: 'fetched'; id: string; task: string; nudges: number; signal?: SentSignal };

/** A test has moved the run's clock on by this many milliseconds. */
type Skipped = Stamp & { kind: 'skipped'; by: number };

/** Opens a wait. Given one that is open, it brings that up to date. */
export type Opened<W extends Wait = Wait> = Stamp & { kind: 'opened'; wait: W };

/** An answer that was not taken. Its question stays open. `code` is `INVALID_ANSWER` unless set. */
export type Refused = Stamp & {
  kind: 'refused';
  id: string;
  token?: string;
  reason: string;
  path?: string;
  code?: string;
};

export type Resolved = Stamp & { kind: 'resolved'; id: string; resolution: Resolution };

/** Closes a wait with no outcome. */
type Withdrawn = Stamp & { kind: 'withdrawn'; id: string };

/** Asks the run to pause before its next step, or takes that back. */
type PauseRequested = Stamp & { kind: 'pauseRequested'; requested: boolean };

/** The run has failed or been cancelled. What follows is its compensation. */
type Failed = Stamp & { kind: 'failed'; error: ErrorData };

export type Undone = Stamp & { kind: 'undone'; activity: string; task?: TaskName; error?: ErrorData };

/** What `ctx.emit` was given: text, with neighbouring pieces joined, and data. */
export type Emitted = (string | { data: Wire })[];

/** A heartbeat's details: the end of what an attempt has emitted. A character counts one, and so does a datum. */
export type LiveTail = { attempt: number; offset: number; items: Emitted };

/** The graph's `output`. */
export type Ended = Stamp & {
  kind: 'ended';
  result: Wire;
  /** The `onFinish` hooks that failed. */
  untold?: Recipient[];
};
