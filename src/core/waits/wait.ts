/**
 * A task that cannot go on yet opens a wait, and then holds no worker. Every kind of waiting is a row of one table,
 * `Progress.waits`, which entries open, change, resolve and withdraw (see `table.ts`). A subgraph forwards its waits to
 * its parent, so the root run's table has those of the whole tree.
 */
import type { Wire, WireObject } from '../../base/values/wire.ts';
import type { Answerer } from '../../graph/questions/question.ts';
import type { Progress } from '../machine/progress.ts';
import type { Chunk } from '../steps/chunks.ts';
import type { Writes } from '../steps/writes.ts';

export type Wait = QuestionWait | PauseWait | Postponement | ChildWait;
export type WaitOf<Kind extends Wait['kind']> = Extract<Wait, { kind: Kind }>;

/** Times are in milliseconds since 1970. */
type Common = {
  /** No other wait of the run has had it, or will. */
  id: string;
  /** The id of the task that owns it. A pause comes between tasks, and has none. */
  task?: string;
  /** For a wait that a child forwarded, the id of the wait for that child. */
  via?: string;
  since: number;
  deadline?: number;
  /** Set on what a child forwarded in format 1. See `released/format-1.ts`. */
  format1?: true;
};

/** For a person's answer. */
export type QuestionWait = Readonly<
  Common & {
    kind: 'question';
    node: string;
    step: number;
    prompt: Wire;
    data?: Wire;
    options?: Wire;
    schema?: Wire;
    roles?: string[];
    /** From 1. It goes up when the question is worked out again and differs. */
    revision: number;
    /** Why the latest answer was refused. */
    refusal?: string;
  }
>;

/** For leave to take the next step. */
export type PauseWait = Readonly<Common & { kind: 'pause'; runId: string; step: number; next: string[] }>;

/** For a limit that middleware enforces. `spent` attempts came before it. */
export type Postponement = Readonly<
  Common & { kind: 'postponement'; task: string; deadline: number; reason: string; spent: number }
>;

/** For a subgraph. Its workflow's id is the run's, a slash, and the wait's. */
export type ChildWait = Readonly<
  Common & {
    kind: 'child';
    task: string;
    input: Wire;
    /** Laid over the middleware's data of the parent, for the child alone. */
    data?: WireObject;
    /** In a resumed run, where the child had got to. */
    from?: Progress;
  }
>;

export type Reply = { value?: Wire; comment?: string; by?: Answerer; timedOut?: true };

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

/** How a wait was resolved. `token` tells apart the attempts to answer one question. */
export type Resolution =
  | { kind: 'question'; reply: Reply; token?: string }
  | { kind: 'pause' }
  | { kind: 'postponement' }
  | { kind: 'child'; handback: Handback; format1?: true };

/** What an entry did to one wait. Readers and the link to a parent follow these, and never work them out again. */
export type WaitEvent =
  { type: 'opened' | 'changed' | 'withdrawn'; wait: Wait } | { type: 'resolved'; wait: Wait; resolution: Resolution };

interface Traits {
  /** Whether a child tells its parent of it. */
  forwarded: boolean;
  /** Whether the step counts as begun while it is open, so that the run cannot pause or be routed anew. */
  beginsStep: boolean;
}

export const WAIT_TRAITS: Record<Wait['kind'], Traits> = {
  question: { forwarded: true, beginsStep: true },
  pause: { forwarded: true, beginsStep: false },
  postponement: { forwarded: false, beginsStep: false },
  child: { forwarded: false, beginsStep: true },
};

/** The open waits of one kind, oldest first. */
export function waitsOf<Kind extends Wait['kind']>({ waits }: Progress, kind: Kind): WaitOf<Kind>[] {
  return Object.values(waits).filter((wait): wait is WaitOf<Kind> => wait.kind === kind);
}

/** The open wait with this id, if it is of this kind. The id may be any text that a user sent. */
export function findWait<Kind extends Wait['kind']>(
  { waits }: Progress,
  kind: Kind,
  id: string,
): WaitOf<Kind> | undefined {
  return Object.hasOwn(waits, id) && waits[id]?.kind === kind ? (waits[id] as WaitOf<Kind>) : undefined;
}

/** The wait of one kind that a task opened itself. With no task, the run's own pause. */
export function ownWait<Kind extends Wait['kind']>(
  progress: Progress,
  kind: Kind,
  task?: string,
): WaitOf<Kind> | undefined {
  return waitsOf(progress, kind).find((wait) => wait.task === task && wait.via === undefined);
}

/** The id of a human node's question, or of the wait for a subgraph: `approve-2`, and after one restart `approve-2~2`. */
export function waitId(task: string, restarts = 0): string {
  return restarts === 0 ? task : `${task}~${restarts + 1}`;
}

/** `waiting` is for an answer. */
export type LiveStatus = 'running' | 'waiting' | 'paused';

export function liveStatus(progress: Progress): LiveStatus {
  if (waitsOf(progress, 'question').length > 0) return 'waiting';
  return waitsOf(progress, 'pause').length > 0 ? 'paused' : 'running';
}
