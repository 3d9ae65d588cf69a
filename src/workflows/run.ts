import { CancellationScope, scheduleLocalActivity, workflowInfo } from '@temporalio/workflow';
import { PerdureError } from '../base/errors/perdure-error.ts';
import type { Entry } from '../core/machine/entries.ts';
import { Machine } from '../core/machine/machine.ts';
import type { Progress } from '../core/machine/progress.ts';
import { type Launch, type Lineage, lineageOf, progressAtLaunch } from '../core/protocol/launch.ts';
import type { Edit } from '../core/protocol/messages.ts';
import { NOTE } from '../core/protocol/names.ts';
import { ParentLink } from './children/parent-link.ts';
import { Meter } from './history/meter.ts';
import { SharedState } from './history/shared-state.ts';
import { Status } from './status/status.ts';
import { LocalBatches } from './tasks/local-batches.ts';

interface QueuedEdit {
  edit: Edit;
  /** Tells the caller how it went. */
  settle(error?: PerdureError): void;
}

/** One execution of the interpreter: the machine, and what ties it to Temporal. */
export class Run {
  readonly id: string = workflowInfo().workflowId;
  readonly launch: Launch;
  readonly lineage: Lineage;
  readonly progress: Progress;
  readonly machine: Machine;
  readonly meter: Meter = new Meter();
  readonly state: SharedState;
  readonly status: Status;
  readonly localBatches: LocalBatches;
  readonly parent?: ParentLink;
  /** Holds all work that must stop when the run does. The interpreter itself is never cancelled. */
  readonly scope: CancellationScope = new CancellationScope({ cancellable: true });
  readonly edits: QueuedEdit[] = [];
  /** By task id: the workflow ids of the subgraphs that are running. */
  readonly children: Map<string, string> = new Map();
  /** Why the run is stopping. */
  stopped?: PerdureError;
  /** Whether the server was asked to cancel this execution, without which it cannot end as cancelled. */
  cancelRequested = false;
  /** Set once nothing more can be asked of it. */
  over = false;
  /** Grows with each change, so that a snapshot can tell that it is stale. */
  revision = 0;
  readonly #listeners = new Set<(entry: Entry) => void>();
  #task = { historyLength: 0, deadline: 0 };

  constructor(launch: Launch) {
    const { workflowType, firstExecutionRunId } = workflowInfo();
    this.launch = launch;
    this.lineage = lineageOf(launch);
    this.progress = progressAtLaunch(workflowType, firstExecutionRunId, this.lineage);
    this.state = new SharedState(this.progress);
    this.status = new Status(this.progress, this.lineage.startedAt);
    this.machine = new Machine(this.progress);
    this.localBatches = new LocalBatches(this.machine, this.meter);
    this.machine.onCheckpoint = (changes) => this.state.changed(changes);
    this.parent = this.lineage.parent && new ParentLink(this.lineage.parent, this.meter);
    CancellationScope.current().cancelRequested.catch(() => {
      this.cancelRequested = true;
      this.stop(new PerdureError('CANCELLED', `Run "${this.id}" was cancelled.`));
    });
  }

  /** When the open workflow task times out. It is noted once, since the clock here also counts local activities' time. */
  get taskDeadline(): number {
    const { historyLength, taskTimeoutMs } = workflowInfo();
    if (historyLength !== this.#task.historyLength)
      this.#task = { historyLength, deadline: Date.now() + taskTimeoutMs };
    return this.#task.deadline;
  }

  record(entry: Entry): void {
    this.machine.record(entry);
    this.revision++;
    if (entry.kind === 'finished' ? entry.recovered : entry.kind !== 'folded' && entry.kind !== 'postponed')
      this.status.show();
    this.parent?.forward(entry);
    this.parent?.withdrawAllBut(this.progress);
    for (const listener of this.#listeners) listener(entry);
  }

  /** Records a fact that no user code gave. A local activity echoes it, so that clients find it in history. */
  async note(entry: Entry): Promise<void> {
    this.meter.count(4, 0);
    await CancellationScope.nonCancellable(() => scheduleLocalActivity(NOTE, [entry], { startToCloseTimeout: '1m' }));
    this.record(entry);
  }

  /** Calls `listener` with each entry from now on, until the function that this returns is called. */
  listen(listener: (entry: Entry) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Cancels all work. The first reason given is the one that the run ends with. */
  stop(error: PerdureError): void {
    if (this.stopped) return;
    this.stopped = error;
    this.scope.cancel();
  }
}
