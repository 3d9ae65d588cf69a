import type { ErrorData } from '../../base/errors/error-data.ts';
import type { WireObject } from '../../base/values/wire.ts';
import type { Plan } from '../../graph/plan.ts';
import { DEFAULT_LIMITS, type Limits } from '../size/limits.ts';
import { type Chunk, type ChunkItem, toChunks } from '../steps/chunks.ts';
import { type Held, NOTHING_HELD } from '../steps/frontier.ts';
import { inStepOrder, type Outcome, type Route } from '../steps/outcome.ts';
import type { Writes } from '../steps/writes.ts';
import type { Inbox } from '../waits/inbox.ts';
import type { Journal } from '../waits/journal.ts';
import { type ChildWait, type ExternalWait, type Handback, type Reply, WAIT_TRAITS, type Wait } from '../waits/wait.ts';
import type { RunSettings, Usage } from './entries.ts';

/** The version of {@link Progress} and of the entries that follow it in a history. */
export const FORMAT = 2;

/**
 * All there is to know about a run at one moment. Continue-as-new, `fork` and `resume` each start from one. Only the
 * machine changes it, and only for an entry, which is why a client that reads the same entries has the same.
 */
export type Progress = {
  readonly [Key in keyof Draft]: Key extends Table ? Readonly<Draft[Key]> : Draft[Key];
};
type Table = 'waits' | 'tasks' | 'done' | 'routes' | 'undo' | 'state';

/** What one of the open step's tasks has so far. It ends with the task. */
export type TaskProgress = Readonly<{
  /** How many times it was replaced and began afresh. The ids of its waits tell those times apart. */
  restarts?: number;
  /** A human node's answer, or what a subgraph handed back, until the task has applied it. */
  reply?: Reply;
  handback?: Handback;
  /** Set with a handback in format 1. See `released/format-1.ts`. */
  format1?: true;
  /** How often it has been postponed, and the attempts that it spent before. */
  postponed?: number;
  spent?: number;
  /** Set when the state has been edited since it opened its waits, so that it must work them out again. */
  stale?: true;
  /** Waits that were withdrawn while it may yet come back to them: when the run failed, or by losing a `Promise.race`. */
  interrupted?: Wait[];

  /** For a function node, its steps and outcomes, and what undoing it needs if it never finishes. */
  journal?: Journal;
  undo?: ChunkItem;
  /** See `JournalView`. */
  pass?: number;
  attempt?: number;
  emitted?: number;
  /** Set from the end of a pass until there is a reason for the next. */
  asleep?: boolean;
  /** The names of the waits that were resolved since the last pass ended, which one that is under way may not know of. */
  fresh?: string[];
  /** The calls that failed, if the node has recorded nothing since. A resumed run goes on with them. */
  failedCalls?: (ChildWait | ExternalWait)[];
}>;

/** A {@link Progress} as the core writes it. */
export type Draft = {
  format: typeof FORMAT;
  /** Makes idempotency keys unique to this run. A resumed run keeps it, and a fork gets its own. */
  uid: string;
  /** It has no nodes until the run has begun. */
  plan: Plan;
  settings?: RunSettings;
  limits: Limits;
  context?: WireObject;
  /** What middleware keeps with the run. */
  data?: WireObject;
  /** For a subgraph: the activity types of the nodes that it is inside, and the context keys that its own have added. */
  within?: string[];
  added?: WireObject;

  /** The sums of its tasks' and subgraphs' usage, and for a resumed subgraph, how much its parent has counted. */
  usage?: Usage;
  usageTold?: Usage;

  /** When the run is cancelled unless it has ended. */
  deadline?: number;
  /** How far a test has moved its clock ahead. */
  skipped?: number;

  /** How many steps have closed. */
  step: number;
  state: WireObject;
  /** How many checkpoints there have been. */
  checkpoints: number;
  /** Mixed from the times of the entries so far, so that a local result that was lost gives a state of another name. */
  stamp: number;
  /** Where the last step led, and what waited before it. The open step's tasks follow from these. */
  routes: Route[];
  held: Held;

  /** The open step's finished tasks. */
  done: Outcome[];
  /** By task id: those of the others that have waited. */
  tasks: Record<string, TaskProgress>;
  /** By id, oldest first: the open waits, with those that children forwarded. */
  waits: Record<string, Wait>;
  inbox?: Inbox;
  pauseRequested?: boolean;
  /** The step before which the run has already been told to go on. */
  released?: number;

  /** For a subgraph, its own writes so far. A `set` here means "take the value from the state". */
  written?: Writes;
  /** Compensations in the order of their tasks, and how many have been tried, from the last back. */
  undo: Chunk[];
  undone: number;
  /** Why the run is ending, while it compensates. */
  ending?: ErrorData;
};

export function emptyProgress(graph: string, uid: string): Draft {
  return {
    format: FORMAT,
    uid,
    plan: { graph, version: 1, maxSteps: 0, nodes: {} },
    limits: DEFAULT_LIMITS,
    step: 0,
    state: {},
    checkpoints: 0,
    stamp: 0,
    routes: [],
    held: NOTHING_HELD,
    done: [],
    tasks: {},
    waits: {},
    undo: [],
    undone: 0,
  };
}

/** A name for the state as it stands, which no other state of this run has. */
export function versionOf({ checkpoints, stamp }: Progress): string {
  return `${checkpoints}.${stamp.toString(36)}`;
}

/** Whether anything has happened in the open step. */
export function stepHasBegun({ done, tasks, waits }: Progress): boolean {
  return (
    done.length > 0 ||
    Object.values(tasks).some(({ reply, handback, journal }) => reply ?? handback ?? journal) ||
    Object.values(waits).some(({ kind }) => WAIT_TRAITS[kind].beginsStep)
  );
}

/** A run's compensations: those of closed steps, then of the open step's finished tasks, then of its other tasks. */
export function allUndo({ undo, done, tasks }: Progress): Chunk[] {
  return [undo, ...inStepOrder(done).map((task) => task.undo), ...Object.values(tasks).map(undoOf)].flat();
}

/** What there is to undo of a task that has not finished: its subgraph's nodes, or its steps. */
export function undoOf({ handback, undo, journal }: TaskProgress = {}): Chunk[] {
  if (!undo || !journal) return handback?.undo ?? [];
  return toChunks([{ to: undo.to, input: { halfway: undo.input, journal: journal.pages } }]);
}

/** The nodes whose routers decide again when the state is edited. Each of many sends saw its own writes, so not those. */
export function reroutable(progress: Progress): string[] {
  if (stepHasBegun(progress)) return [];
  return progress.routes.flatMap(({ nodes, send, errors }) => (send || errors ? [] : nodes));
}
