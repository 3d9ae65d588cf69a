/**
 * A task that cannot go on yet opens a wait, and then holds no worker. Every kind of waiting is a row of one table,
 * `Progress.waits`, which entries open, change, resolve and withdraw (see `table.ts`). A subgraph forwards its waits to
 * its parent, so the root run's table has those of the whole tree.
 */
import type { ErrorData } from '../../base/errors/error-data.ts';
import type { Wire, WireObject } from '../../base/values/wire.ts';
import type { Answerer } from '../../graph/questions/question.ts';
import type { Progress } from '../machine/progress.ts';
import type { QuestionHooks } from '../protocol/notice.ts';
import type { Chunk } from '../steps/chunks.ts';
import type { Writes } from '../steps/writes.ts';
import type { KeptSignal } from './inbox.ts';

export type Wait = QuestionWait | PauseWait | Postponement | ChildWait | SleepWait | SignalWait | ExternalWait;
export type WaitOf<Kind extends Wait['kind']> = Extract<Wait, { kind: Kind }>;

/** Times are in milliseconds since 1970. */
type Common = {
  /** No other wait of the run has had it, or will. */
  id: string;
  /** The id of the task that owns it. A pause comes between tasks, and has none. */
  task?: string;
  /** For a wait that a function node opened, what its journal knows it by. */
  name?: string;
  /** For a wait that a child forwarded, the id of the wait for that child. */
  via?: string;
  since: number;
  deadline?: number;
  /** Why the latest answer or signal was refused. */
  refusal?: string;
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
    /** The time between reminders, and how many of those times have passed. */
    remind?: number;
    reminders?: number;
    escalation?: { after: number; roles: string[]; done?: true };
    /** Set if any `onQuestion` hook applies. */
    hooks?: QuestionHooks;
  }
>;

/** For leave to take the next step. */
export type PauseWait = Readonly<Common & { kind: 'pause'; runId: string; step: number; next: string[] }>;

/** For a limit that middleware enforces, or for an outage that began at `outageSince`. `spent` attempts came before it. */
export type Postponement = Readonly<
  Common & { kind: 'postponement'; task: string; deadline: number; reason: string; spent: number; outageSince?: number }
>;

/** For a time to come. */
export type SleepWait = Readonly<Common & { kind: 'sleep'; deadline: number }>;

/** For the first of some signals. */
export type SignalWait = Readonly<
  Common & {
    kind: 'signal';
    signals: string[];
    key?: string;
    /** The pass that opened it. An offer names this, so that none counts for a wait that has been withdrawn since. */
    opening: number;
    /** In a subgraph: the signal that the root run has set aside for it, or with none, word that none came in time. */
    offer?: { signal?: KeptSignal };
    /** In a subgraph: set once its deadline has passed, and it has asked the root run whether a signal came first. */
    due?: true;
    /**
     * With a key: how many signals it has fetched from the key's mailbox, how often that has told it to look, and how many
     * of those times it knew of when it last found nothing.
     */
    fetched?: number;
    nudges?: number;
    looked?: number;
  }
>;

/** For a subgraph, or a graph that a node calls. Its workflow's id is the run's, a slash, and the wait's. */
export type ChildWait = Readonly<
  Common & {
    kind: 'child';
    task: string;
    /** For a call. A subgraph node's is in the plan. */
    graph?: string;
    input: Wire;
    /** Set while the child waits for nothing but time and signals. */
    suspended?: boolean;
    /** Laid over the middleware's data of the parent, for the child alone. */
    data?: WireObject;
    /** In a resumed run, where the child had got to. */
    from?: Progress;
  }
>;

/** For a workflow or an activity that is not Perdure's. */
export type ExternalWait = Readonly<
  Common & {
    kind: 'external';
    task: string;
    target: 'workflow' | 'activity';
    type: string;
    /** The JSON of Temporal's own options, the arguments among them. As text, nothing in it can pass for a stored value. */
    options: string;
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
  | { kind: 'sleep' }
  | { kind: 'external'; result?: Wire; error?: ErrorData }
  /** With no signal, it has timed out. */
  | { kind: 'signal'; signal?: KeptSignal; byChild?: true }
  /** Only a call is resolved by its child's failure, which the node may catch. */
  | { kind: 'child'; handback: Handback; error?: ErrorData; format1?: true };

/** What an entry did to one wait. Readers and the link to a parent follow these, and never work them out again. */
export type WaitEvent =
  | { type: 'opened' | 'changed' | 'withdrawn'; wait: Wait }
  /** `now` is by the run's clock. */
  | { type: 'reminded'; wait: Wait; before: Wait; now: number }
  | { type: 'resolved'; wait: Wait; resolution: Resolution };

interface Traits {
  /** Whether a child tells its parent of it. `some` is for one that the parent only shows. See `Parent.quota`. */
  forwarded: boolean | 'some';
  /** Whether the step counts as begun while it is open, so that the run cannot pause or be routed anew. */
  beginsStep: boolean;
  /** Whether work is going on for it. It then stays open until that has ended, since the work may yet have its effect. */
  works?: true;
}

export const WAIT_TRAITS: Record<Wait['kind'], Traits> = {
  question: { forwarded: true, beginsStep: true },
  pause: { forwarded: true, beginsStep: false },
  postponement: { forwarded: false, beginsStep: false },
  child: { forwarded: false, beginsStep: true, works: true },
  external: { forwarded: false, beginsStep: true, works: true },
  signal: { forwarded: true, beginsStep: true },
  sleep: { forwarded: 'some', beginsStep: true },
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

/** The waits that a task opened itself. */
export function ownWaits({ waits }: Progress, task: string): Wait[] {
  return Object.values(waits).filter((wait) => wait.task === task && wait.via === undefined);
}

/** The one wait of a kind that a task can have, leaving aside those with names. With no task, the run's own pause. */
export function ownWait<Kind extends Wait['kind']>(
  progress: Progress,
  kind: Kind,
  task?: string,
): WaitOf<Kind> | undefined {
  return waitsOf(progress, kind).find((wait) => wait.task === task && wait.via === undefined && !wait.name);
}

/** `approve-2` for a human node or a subgraph, `approve-2~2` after one restart, and `collect-1:release` with a name. */
export function waitId(task: string, restarts = 0, name?: string): string {
  return `${task}${restarts === 0 ? '' : `~${restarts + 1}`}${name === undefined ? '' : `:${name}`}`;
}

/** Whether a wait would take a signal. One that was sent to the run has no key, and suits a wait with any. */
export function wants({ signals, key }: SignalWait, signal: KeptSignal): boolean {
  return signals.includes(signal.name) && (signal.key ?? key) === key;
}

/** Who may answer a question now. */
export function rolesOf({ roles, escalation }: QuestionWait): string[] | undefined {
  return roles && escalation?.done ? [...new Set([...roles, ...escalation.roles])] : roles;
}

/** When a question's next reminder or its escalation is due, if one is. */
export function nextReminder({ since, remind, reminders = 0, escalation }: QuestionWait): number {
  return Math.min(
    remind === undefined ? Number.POSITIVE_INFINITY : since + remind * (reminders + 1),
    escalation && !escalation.done ? since + escalation.after : Number.POSITIVE_INFINITY,
  );
}

/** When a wait next needs the workflow's attention with nothing having come from outside. It may be infinite. */
export function dueAt(wait: Wait): number {
  const { deadline = Number.POSITIVE_INFINITY } = wait;
  if (wait.kind === 'signal' && wait.due) return Number.POSITIVE_INFINITY;
  return wait.kind === 'question' ? Math.min(deadline, nextReminder(wait)) : deadline;
}
