import { CancellationScope, scheduleLocalActivity, workflowInfo } from '@temporalio/workflow';
import { errorToData, locate } from '../base/errors/error-data.ts';
import { PerdureError } from '../base/errors/perdure-error.ts';
import type { Entry } from '../core/machine/entries.ts';
import { Machine } from '../core/machine/machine.ts';
import { FORMAT, type Progress } from '../core/machine/progress.ts';
import { tenantOf } from '../core/protocol/labels.ts';
import { type Launch, type Lineage, lineageOf, progressAtLaunch } from '../core/protocol/launch.ts';
import type { Edit } from '../core/protocol/messages.ts';
import { NOTE } from '../core/protocol/names.ts';
import { Children } from './children/children.ts';
import { ParentLink } from './children/parent-link.ts';
import { coalesced } from './coalesced.ts';
import { Meter } from './history/meter.ts';
import { SharedState } from './history/shared-state.ts';
import { NoticeOutbox } from './notices/outbox.ts';
import { isMarked } from './ownership.ts';
import { isFormat2 } from './released.ts';
import { Status } from './status/status.ts';
import { Steering } from './steering.ts';
import { LocalBatches } from './tasks/local-batches.ts';
import { Questions } from './waits/questions.ts';
import { Signals } from './waits/signals.ts';

/** Under the 10,000 that the server gives one execution. */
const MOST_SIGNALS = 9000;

interface QueuedEdit {
  edit: Edit;
  /** Set once the answers that came before it have had their turn. */
  deferred?: true;
  /** Tells the caller how it went. */
  settle(error?: PerdureError): void;
}

/** One execution of the interpreter: the machine, and what ties it to Temporal. */
export class Run {
  readonly id: string = workflowInfo().workflowId;
  /** Whether Perdure is known to have started it. */
  readonly marked: boolean = isMarked();
  readonly launch: Launch;
  readonly lineage: Lineage;
  readonly progress: Progress;
  readonly machine: Machine;
  readonly meter: Meter = new Meter();
  readonly state: SharedState;
  readonly status: Status;
  readonly localBatches: LocalBatches;
  readonly steering: Steering;
  readonly parent?: ParentLink;
  /** Holds all work that must stop when the run does. The interpreter itself is never cancelled. */
  readonly scope: CancellationScope = new CancellationScope({ cancellable: true });
  readonly edits: QueuedEdit[] = [];
  /** By the id of the wait for each. */
  readonly children: Children = new Children(() => this.isCurrent());
  readonly questions: Questions = new Questions(this);
  readonly signals: Signals = new Signals(this);
  readonly notices: NoticeOutbox = new NoticeOutbox(this);
  /** Why the run is stopping. */
  stopped?: PerdureError;
  /** Whether the server was asked to cancel this execution, without which it cannot end as cancelled. */
  cancelRequested = false;
  /** Set once nothing more can be asked of it. */
  over = false;
  /** How many graphs, workflows and activities its nodes have called that are still at work. */
  callsAtWork = 0;
  /** Grows with each change, so that a snapshot can tell that it is stale. */
  revision = 0;
  readonly #listeners = new Set<(entry: Entry) => void>();
  readonly #showSoon = coalesced(() => this.status.show());
  #signals = 0;
  #beganInFormat2: boolean;
  #failing?: Promise<void>;
  #task = { historyLength: 0, deadline: 0 };

  constructor(launch: Launch) {
    const { workflowType, firstExecutionRunId } = workflowInfo();
    this.launch = launch;
    this.#beganInFormat2 = launch.perdure?.from?.format === FORMAT;
    this.lineage = lineageOf(launch);
    this.progress = progressAtLaunch(workflowType, firstExecutionRunId, this.lineage);
    this.state = new SharedState(this.progress);
    this.machine = new Machine(this.progress);
    this.status = new Status(this.machine, this.lineage.startedAt, (status) => this.parent?.tellStatus(status));
    this.localBatches = new LocalBatches(this.machine, this.meter);
    this.steering = new Steering(this, this.lineage);
    this.machine.onCheckpoint = (changes) => this.state.changed(changes);
    this.parent = this.lineage.parent && new ParentLink(this, this.lineage.parent);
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

  /** The time by the run's clock, which a test may have moved ahead. */
  now(): number {
    return Date.now() + (this.progress.skipped ?? 0);
  }

  /** False only while replaying what the first release recorded. See `released.ts`. */
  isCurrent(): boolean {
    return this.#beganInFormat2 || isFormat2();
  }

  /** To be told of each activity's result as it was recorded, before that is upgraded. */
  sawResult(result: object): void {
    this.#beganInFormat2 ||= 'kind' in result && result.kind === 'began' && 'adopt' in result;
  }

  record(entry: Entry): void {
    const events = this.machine.record(entry);
    this.revision++;
    // The last task to finish beside some that wait leaves the run suspended.
    const mayChange = events.length > 0 || (entry.kind === 'finished' && this.status.hasWaits);
    if (changesStatus(entry) || (mayChange && this.isCurrent())) {
      // The first release showed it at once, and its commands must come in the same order.
      if (this.machine.pendingCount > 1 && this.isCurrent()) this.#showSoon();
      else this.status.show();
    }
    if (entry.kind === 'refused') this.parent?.relay(entry);
    for (const event of events) if (!this.signals.holdsBack(entry, event)) this.parent?.forward(event);
    for (const event of events) this.notices.tellOf(event);
    this.signals.follow(entry, events);
    for (const listener of this.#listeners) listener(entry);
  }

  /** Records a fact that no user code gave. A local activity echoes it, so that clients find it in history. */
  async note(entry: Entry): Promise<void> {
    this.meter.count(4, 0);
    await CancellationScope.nonCancellable(() => scheduleLocalActivity(NOTE, [entry], { startToCloseTimeout: '1m' }));
    this.record(entry);
  }

  /** Counts a signal. The server would refuse those past its limit, and a child's last word could be among them. */
  countSignal(bytes: number): void {
    this.meter.count(4, bytes);
    if (++this.#signals < MOST_SIGNALS || this.children.running.size === 0 || !this.isCurrent()) return;
    const message = `Run "${this.id}" has had ${MOST_SIGNALS} signals, steps and messages from subgraphs while a subgraph was running, and cannot move to a new history until none is. Split the long subgraph into several that follow one another.`;
    this.stop(new PerdureError('PAYLOAD_TOO_LARGE', message));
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
    // Its questions close at once, however long its tasks take to stop. The first release left them until `fail`.
    if (!this.over && this.isCurrent()) this.recordFailure(error);
  }

  /** Tells the machine why the run ends, once. It gives a promise while that is on its way into history. */
  recordFailure(error: PerdureError): Promise<void> | undefined {
    if (this.#failing || this.progress.ending) return this.#failing;
    const entry = { kind: 'failed', error: errorToData(this.locate(error)), at: Date.now() } as const;
    // Readers take a request to cancel for this entry, and the first release recorded none.
    if (this.cancelRequested || !this.isCurrent()) this.record(entry);
    else this.#failing = this.note(entry);
    return this.#failing;
  }

  /** An error with this run's graph and tenant in it. */
  locate(error: PerdureError): PerdureError {
    const { plan, context = this.launch.context } = this.progress;
    return locate(error, { graph: plan.graph, tenantId: tenantOf(context) });
  }
}

/** The entries of a loop's every step are left out, since showing the status has a cost. */
function changesStatus(entry: Entry): boolean {
  if (entry.kind === 'finished') return entry.recovered !== undefined;
  if (entry.kind === 'opened') return entry.wait.kind !== 'postponement';
  return entry.kind !== 'folded' && entry.kind !== 'pauseRequested' && entry.kind !== 'stepped';
}
