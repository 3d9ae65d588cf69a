import type { ErrorData } from '../../base/errors/error-data.ts';
import type { Wire, WireObject } from '../../base/values/wire.ts';
import type { RunSettings } from '../machine/entries.ts';
import { emptyProgress, type Progress } from '../machine/progress.ts';
import { upgradeProgress } from '../released/format-1.ts';
import type { Edit, Steers } from './messages.ts';
import { TRACE } from './names.ts';

/** A run's second argument. All but `perdure` is public. */
export type Launch = RunSettings & { context?: Wire; perdure?: Lineage };

/** What one execution is told by whatever started it, if that was Perdure itself. */
export type Lineage = {
  /** Where to go on from. */
  from?: Progress;
  /** Set for a fork or a resumed run, which takes today's plan first. */
  adopt?: Edit;
  /** The execution that holds this run's history so far, and how many such executions there are. */
  previous?: string;
  part?: number;
  /** When the first of those began. */
  startedAt?: number;
  parent?: Parent;
  uid?: string;
  /** For a subgraph, the activity types of the nodes that it is inside. */
  within?: string[];
  /** What its middleware's data starts as. */
  data?: WireObject;
  /** How far a test had moved its parent's clock ahead. */
  skipped?: number;
  /** For a turn: its thread's state, or why it cannot run. */
  thread?: ThreadState;
  refusal?: ErrorData;
  /** For a turn whose message another turn took in and answered: that turn's result. It has nothing left to do. */
  answer?: { result: Wire };
  /** For a turn that has continued as new: the messages that wait to steer it, and the ids of those that have. */
  steering?: { waiting: Steers; taken: string[] };
};

export type Parent = {
  kind: 'graph' | 'thread';
  /** The id of the parent's wait for this run, or of the message that it is the turn for. */
  task: string;
  /** How many bytes it may hand back before values go to the blob store. */
  budget: number;
  /** A subgraph's part of its parent's `Limits.share`. */
  share?: number;
  /** The format of entries that the parent reads, if that is not 1. */
  format?: number;
  /**
   * How many more times it may tell the parent of a sleep or of its status. The parent cannot continue as new while a
   * child runs, so a child that slept for ever would fill its history.
   */
  quota?: number;
  /** Set while the parent takes this run to be suspended, so that continuing as new costs the parent no signal. */
  suspended?: true;
  /** Set for a call, which needs the result alone. */
  call?: true;
};

export type ThreadState = { state: WireObject; version: number; tenantId?: string };

/** What ties a run's next execution to the one that has this lineage, id and start. */
export function following(lineage: Lineage, executionId: string, startedAt: number): Lineage {
  return { previous: executionId, part: (lineage.part ?? 0) + 1, startedAt: lineage.startedAt ?? startedAt };
}

/** Where an execution stands before its first entry. */
export function progressAtLaunch(graph: string, firstExecutionId: string, lineage: Lineage): Progress {
  if (lineage.from) {
    // Its data is its own, but it hangs under whatever forked or resumed it.
    const span = lineage.data?.[TRACE];
    const from = span ? { ...lineage.from, data: { ...lineage.from.data, [TRACE]: span } } : lineage.from;
    return JSON.parse(JSON.stringify(from));
  }
  const progress = emptyProgress(graph, lineage.uid ?? firstExecutionId);
  if (lineage.thread) progress.state = lineage.thread.state;
  if (lineage.parent?.kind === 'graph' && !lineage.parent.call) progress.written = {};
  return Object.assign(progress, { within: lineage.within, data: lineage.data, skipped: lineage.skipped });
}

/** A launch from outside Perdure can be any JSON. The worker says what is wrong with it. */
export function lineageOf(launch: unknown): Lineage {
  const lineage = (launch as Launch | null | undefined)?.perdure ?? {};
  return lineage.from ? { ...lineage, from: upgradeProgress(lineage.from) } : lineage;
}
