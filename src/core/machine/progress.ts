import type { ErrorData } from '../../base/errors/error-data.ts';
import type { WireObject } from '../../base/values/wire.ts';
import type { Plan } from '../../graph/plan.ts';
import { DEFAULT_LIMITS, type Limits } from '../size/limits.ts';
import type { Chunk } from '../steps/chunks.ts';
import { type Held, NOTHING_HELD } from '../steps/frontier.ts';
import type { Outcome, Route } from '../steps/outcome.ts';
import type { Writes } from '../steps/writes.ts';
import type { Handback, Pause, Reply, RunSettings, StoredQuestion, Usage } from './entries.ts';

/** The version of {@link Progress} and of the entries that follow it in a history. */
export const FORMAT = 1;

/** All there is to know about a run at one moment. Continue-as-new, `fork` and `resume` each start from one. */
export type Progress = {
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
  /** By task id: answers that are not applied yet, and what subgraphs handed back. */
  replies: Record<string, Reply>;
  returned: Record<string, Handback>;
  /** By task id: until when it waits for a limit, how often it has, and the attempts that it spent before. */
  postponed: Record<string, { until: number; count: number; spent?: number }>;
  /** By task id: where a resumed run's subgraphs had got to. */
  children?: Record<string, Progress>;

  /** What is open, in subgraphs too: questions by id, and pauses by run id. */
  questions: Record<string, StoredQuestion>;
  pauses: Record<string, Pause>;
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

export function emptyProgress(graph: string, uid: string): Progress {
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
    replies: {},
    returned: {},
    postponed: {},
    questions: {},
    pauses: {},
    undo: [],
    undone: 0,
  };
}

/** A name for the state as it stands, which no other state of this run has. */
export function versionOf({ checkpoints, stamp }: Progress): string {
  return `${checkpoints}.${stamp.toString(36)}`;
}

/** Whether anything has happened in the open step. */
export function stepHasBegun({ done, replies, returned, questions, children }: Progress): boolean {
  return done.length > 0 || [replies, returned, questions, children ?? {}].some((all) => Object.keys(all).length > 0);
}

/** The nodes whose routers decide again when the state is edited. Each of many sends saw its own writes, so not those. */
export function reroutable(progress: Progress): string[] {
  if (stepHasBegun(progress)) return [];
  return progress.routes.flatMap(({ nodes, send, errors }) => (send || errors ? [] : nodes));
}
