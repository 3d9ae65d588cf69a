import type { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Wire } from '../../base/values/wire.ts';
import { Machine } from '../../core/machine/machine.ts';
import type { Progress } from '../../core/machine/progress.ts';
import { nameOf, type TaskName, taskId } from '../../core/machine/task.ts';
import { progressAtLaunch } from '../../core/protocol/launch.ts';
import { type Request, STATE_NEEDED } from '../../core/protocol/request.ts';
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
  /** How many facts it has taken, and when the latest happened. */
  facts = 0;
  now = 0;
  /** The tasks that the latest fact made losers of a race. */
  lost: OpenTask[] = [];
  closing?: Closing;
  closedAt?: number;
  /** Whether its first act, to get a plan, is recorded. */
  begun: boolean;
  readonly #scheduled = new Map<string, { type: string; request: Request; task?: OpenTask }>();
  /** By activity type: why no worker would run it. */
  readonly #misses = new Map<string, string>();

  constructor(execution: Execution) {
    this.execution = execution;
    this.progress = progressAtLaunch(execution.graph, execution.firstRunId, execution.lineage);
    this.machine = new Machine(this.progress);
    this.begun = execution.lineage.from !== undefined && !execution.lineage.adopt;
  }

  /** Why the run waits for a deploy, if it does. */
  get stalls(): string[] {
    const probes = [...this.#scheduled.values()].filter(({ request }) => request.probe);
    return [...new Set(probes.flatMap(({ type }) => this.#misses.get(type) ?? []))];
  }

  apply(fact: Fact): void {
    this.facts++;
    this.lost = [];
    this.now = fact.at;
    switch (fact.is) {
      case 'entry':
        this.machine.record(fact.entry);
        this.begun ||= fact.entry.kind === 'began' || fact.entry.kind === 'edited';
        if (fact.entry.kind === 'postponed') this.#openTask(nameOf(fact.entry), fact.at);
        if (fact.entry.kind === 'finished') this.#finish(fact.entry);
        if (fact.entry.kind === 'edited' && fact.entry.asNode !== undefined) this.open.clear();
        break;
      case 'scheduled': {
        const { type, request, activityId } = fact;
        const node = type.slice(this.execution.graph.length + 1);
        const ofTask = request.action !== 'undo' && request.action !== 'check' && !node.startsWith('__');
        const task = ofTask ? this.#openTask(nameOf({ ...request, node }), fact.at) : undefined;
        if (task) Object.assign(task, { activity: { id: activityId, request }, error: undefined, endedAt: undefined });
        this.#scheduled.set(fact.event, { type, request, task });
        break;
      }
      case 'settled':
        this.#settle(fact);
        break;
      case 'child': {
        const id = fact.workflowId.slice(this.execution.ref.workflowId.length + 1);
        const task = this.machine.pendingTask(id);
        if (task) this.#openTask(nameOf(task), fact.at).child = { workflowId: fact.workflowId, runId: fact.runId };
        break;
      }
      case 'childClosed': {
        const task = this.open.get(fact.workflowId.slice(this.execution.ref.workflowId.length + 1));
        if (task) Object.assign(task, { error: fact.error, endedAt: fact.at });
        break;
      }
      case 'closed':
        this.closing = fact.closing;
        this.closedAt = fact.at;
        this.#scheduled.clear();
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
  find: (progress: Progress, replica: Replica) => T | undefined,
): Promise<{ found: T } | { ended: Replica }> {
  const now = await currentReplica(session, { workflowId });
  if (now.closing) return { ended: now };
  const found = find(now.progress, now);
  if (found !== undefined) return { found };

  let replica = new Replica(now.execution);
  let past = now.facts;
  for (;;) {
    for await (const fact of factsOf(session, replica.execution, { follow: true })) {
      replica.apply(fact);
      const later = replica.facts > past && !replica.closing ? find(replica.progress, replica) : undefined;
      if (later !== undefined) return { found: later };
    }
    if (replica.closing?.status !== 'continued') return { ended: replica };
    replica = new Replica(await readExecution(session, { workflowId, runId: replica.closing.runId }));
    past = 0;
  }
}
