import type { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Wire } from '../../base/values/wire.ts';
import type { Entry } from '../../core/machine/entries.ts';
import { Machine } from '../../core/machine/machine.ts';
import type { Progress } from '../../core/machine/progress.ts';
import { nameOf, type TaskName, taskId } from '../../core/machine/task.ts';
import { traitsOf } from '../../core/protocol/actions.ts';
import { progressAtLaunch } from '../../core/protocol/launch.ts';
import { type Request, STATE_NEEDED } from '../../core/protocol/request.ts';
import { type WaitEvent, waitsOf } from '../../core/waits/wait.ts';
import type { Session } from '../session.ts';
import type { Closing } from './closing.ts';
import { type Execution, readExecution } from './executions.ts';
import { type Fact, factsOf } from './facts.ts';
import type { ExecutionRef, Reading } from './pages.ts';

/** A task that has been set going and has no result yet. */
export interface OpenTask {
  task: TaskName;
  since: number;
  /** The activity that is out for it now. */
  activity?: { id: string; request: Request };
  child?: Required<ExecutionRef>;
  /** By the id of the wait for each: the graphs that it has called, and still waits for. */
  calls?: Map<string, Required<ExecutionRef>>;
  /** For a human node, when it asked. */
  askedAt?: number;
  /** How its latest activity, or its subgraph, ended. */
  error?: PerdureError;
  cancelled?: { attempt?: number; emitted?: Wire };
  endedAt?: number;
}

/** One execution of a run as the workflow had it, rebuilt from history by the workflow's own step rules. */
export class Replica {
  readonly execution: Execution;
  readonly progress: Progress;
  readonly machine: Machine;
  /** By task id. */
  readonly open: Map<string, OpenTask> = new Map();
  /** How many facts it has taken, and when the latest happened. Cursors hold this count, so it leaves out implied ones. */
  facts = 0;
  now = 0;
  /** The tasks that the latest fact made losers of a race. */
  lost: OpenTask[] = [];
  /** What the latest fact did to the waits. */
  events: WaitEvent[] = [];
  closing?: Closing;
  closedAt?: number;
  /** Whether its first act, to get a plan, is recorded. */
  begun: boolean;
  readonly #scheduled = new Map<string, { type: string; request: Request; task?: OpenTask }>();
  /** By the id of the wait for each child. */
  readonly #childTasks = new Map<string, string>();
  /** By activity type: why no worker would run it. */
  readonly #misses = new Map<string, string>();

  constructor(execution: Execution) {
    this.execution = execution;
    this.progress = progressAtLaunch(execution.graph, execution.firstRunId, execution.lineage);
    this.machine = new Machine(this.progress);
    this.begun = execution.lineage.from !== undefined && !execution.lineage.adopt;
    if (this.begun) this.#noteOpened(Object.values(this.progress.waits).map((wait) => ({ type: 'opened', wait })));
  }

  /** Why the run waits for a deploy, if it does. */
  get stalls(): string[] {
    const probes = [...this.#scheduled.values()].filter(({ request }) => request.probe);
    return [...new Set(probes.flatMap(({ type }) => this.#misses.get(type) ?? []))];
  }

  apply(fact: Fact): void {
    if (fact.is !== 'entry' || !fact.implied) this.facts++;
    this.lost = [];
    this.events = [];
    this.now = fact.at;
    switch (fact.is) {
      case 'entry':
        this.#record(fact.entry);
        break;
      case 'scheduled': {
        const { type, request, activityId } = fact;
        const prefix = `${this.execution.graph}.`;
        const node = type.slice(prefix.length);
        const task =
          type.startsWith(prefix) && traitsOf(request).ofTask && !node.startsWith('__')
            ? this.#openTask(nameOf({ ...request, node }), fact.at)
            : undefined;
        if (task) Object.assign(task, { activity: { id: activityId, request }, error: undefined, endedAt: undefined });
        this.#scheduled.set(fact.event, { type, request, task });
        break;
      }
      case 'settled':
        this.#settle(fact);
        break;
      case 'child': {
        const task = this.machine.pendingTask(this.taskOfChild(fact.workflowId));
        if (!task) break;
        const open = this.#openTask(nameOf(task), fact.at);
        const child = { workflowId: fact.workflowId, runId: fact.runId };
        const id = this.waitOfChild(fact.workflowId);
        if (this.progress.plan.nodes[task.node]?.kind === 'graph') open.child = child;
        else if (this.progress.waits[id]?.kind === 'child') open.calls = (open.calls ?? new Map()).set(id, child);
        break;
      }
      case 'childClosed': {
        const task = this.open.get(this.taskOfChild(fact.workflowId));
        if (task && this.progress.plan.nodes[task.task.node]?.kind === 'graph')
          Object.assign(task, { error: fact.error, endedAt: fact.at });
        break;
      }
      case 'notice':
        break;
      case 'closed':
        this.closing = fact.closing;
        this.closedAt = fact.at;
        this.#scheduled.clear();
        break;
      default:
        fact satisfies never;
    }
  }

  /** The id of the wait for a child, which is also the prefix of the ids that it forwards. */
  waitOfChild(workflowId: string): string {
    return workflowId.slice(this.execution.ref.workflowId.length + 1);
  }

  /** The id of the task that a child belongs to. */
  taskOfChild(workflowId: string): string {
    const id = this.waitOfChild(workflowId);
    return this.#childTasks.get(id) ?? id;
  }

  /** Why a task did not finish, if it failed and was not merely cancelled. The run's own error says more than the task's. */
  failureOf({ task, error, child }: OpenTask): PerdureError | undefined {
    const ending = this.closing && 'error' in this.closing ? this.closing.error : undefined;
    return ending && !child && taskId(ending as TaskName) === taskId(task) ? ending : error;
  }

  #record(entry: Entry): void {
    this.events = this.machine.record(entry);
    this.begun ||= entry.kind === 'began' || entry.kind === 'edited';
    this.#noteOpened(this.events);
    // A local node is never recorded as scheduled.
    if (entry.kind === 'suspended' && this.machine.pendingTask(taskId(entry))) this.#openTask(nameOf(entry), entry.at);
    if (entry.kind === 'finished') this.#finish(entry);
    if (entry.kind !== 'edited') return;
    for (const id of this.open.keys()) {
      if (entry.asNode !== undefined || !this.machine.pendingTask(id)) this.open.delete(id);
    }
    if (entry.adopt) for (const { id, task = '' } of waitsOf(this.progress, 'child')) this.#childTasks.set(id, task);
  }

  #noteOpened(events: readonly WaitEvent[]): void {
    for (const { type, wait } of events) {
      if (type === 'resolved' || type === 'withdrawn') this.open.get(wait.task ?? '')?.calls?.delete(wait.id);
      const task = type === 'opened' && wait.via === undefined && this.machine.pendingTask(wait.task ?? '');
      if (!task) continue;
      const open = this.#openTask(nameOf(task), wait.since);
      if (wait.kind === 'question' && wait.name === undefined) open.askedAt = wait.since;
      if (wait.kind === 'child') this.#childTasks.set(wait.id, taskId(task));
    }
  }

  #finish(task: TaskName): void {
    this.open.delete(taskId(task));
    if (this.progress.plan.nodes[task.node]?.race === undefined) return;
    this.lost = [...this.open.values()].filter((open) => !this.machine.pendingTask(taskId(open.task)));
    for (const loser of this.lost) this.open.delete(taskId(loser.task));
  }

  /** Whether a fact is the result of a task that had lost its race by then. */
  isTooLate(fact: Fact): boolean {
    return fact.is === 'entry' && fact.entry.kind === 'finished' && !this.machine.pendingTask(taskId(fact.entry));
  }

  #settle({ event = '', error, cancelled, at }: Fact & { is: 'settled' }): void {
    const scheduled = this.#scheduled.get(event);
    this.#scheduled.delete(event);
    if (scheduled?.task) scheduled.task.activity = undefined;
    if (scheduled && error?.code === 'NOT_SERVED') this.#misses.set(scheduled.type, error.message);
    if (error?.code === 'NOT_SERVED' || error?.code === STATE_NEEDED || !(error ?? cancelled)) return;

    // A local activity is never recorded as scheduled, so only its error can say whose it was.
    const local = !scheduled && error?.node && this.machine.pendingTask(taskId(error as TaskName));
    const task = local ? this.#openTask(nameOf(local), at) : scheduled?.task;
    if (task) Object.assign(task, { error, cancelled, endedAt: at });
  }

  #openTask(task: TaskName, since: number): OpenTask {
    const open = this.open.get(taskId(task)) ?? { task, since };
    this.open.set(taskId(task), open);
    return open;
  }
}

/** Reads an execution, and shows each fact to `visit` just after the replica has taken it. `visit` may end the reading. */
export async function replay(
  session: Session,
  replica: Replica,
  visit?: (fact: Fact) => 'stop' | undefined | Promise<'stop' | undefined>,
  reading?: Reading,
): Promise<Replica> {
  for await (const fact of factsOf(session, replica.execution, reading)) {
    replica.apply(fact);
    if (visit && (await visit(fact)) === 'stop') break;
  }
  return replica;
}

/** A run as it stands now, or as it ended. With a `runId`, the reading goes forward from that execution. */
export async function currentReplica(session: Session, execution: ExecutionRef): Promise<Replica> {
  const replica = await replay(session, new Replica(await readExecution(session, execution)));
  if (replica.closing?.status !== 'continued') return replica;
  return currentReplica(session, { workflowId: execution.workflowId, runId: replica.closing.runId });
}

/**
 * Waits until `find` finds something in a run as it stands now or later. What was true only in the past does not count.
 *
 * @returns What it found, or else the replica of the run's end.
 */
export async function watch<T>(
  session: Session,
  workflowId: string,
  find: (progress: Progress) => T | undefined,
): Promise<{ found: T } | { ended: Replica }> {
  const now = await currentReplica(session, { workflowId });
  if (now.closing) return { ended: now };
  const found = find(now.progress);
  if (found !== undefined) return { found };

  let replica = new Replica(now.execution);
  let past = now.facts;
  for (;;) {
    for await (const fact of factsOf(session, replica.execution, { follow: true })) {
      replica.apply(fact);
      const later = replica.facts > past && !replica.closing ? find(replica.progress) : undefined;
      if (later !== undefined) return { found: later };
    }
    if (replica.closing?.status !== 'continued') return { ended: replica };
    replica = new Replica(await readExecution(session, { workflowId, runId: replica.closing.runId }));
    past = 0;
  }
}
