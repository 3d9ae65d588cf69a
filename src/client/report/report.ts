import { errorFromData } from '../../base/errors/error-data.ts';
import type { PerdureError } from '../../base/errors/perdure-error.ts';
import { decode } from '../../base/values/decode.ts';
import type { Entry, Finished } from '../../core/machine/entries.ts';
import { nameOf, type TaskName, taskId } from '../../core/machine/task.ts';
import { updateFrom } from '../../core/steps/writes.ts';
import { liveStatus, statusAfter } from '../../core/views/run-status.ts';
import { finishedStatus, waitingStatuses } from '../../core/views/task-status.ts';
import { refusedBefore } from '../../core/waits/journal.ts';
import { ownWait, type WaitEvent } from '../../core/waits/wait.ts';
import type { CompensationReport, NodeReport, QuestionReport, Report, StepReport } from '../../graph/report.ts';
import { type Execution, executionsOf, readExecution } from '../history/executions.ts';
import { factsOf } from '../history/facts.ts';
import { liveTasks } from '../history/live.ts';
import { Replica } from '../history/replica.ts';
import { toQuestion } from '../runs/answer.ts';
import { failure } from '../runs/outcome.ts';
import type { Session } from '../session.ts';
import { NoticeLedger } from './notices.ts';
import { SignalLedger } from './signals.ts';
import { endOfWait, stepsIn, toStepReport, toWaitReport } from './steps.ts';

/** For `onFinish`: an execution that is about to end, and how. Its report is the same whenever it is read. */
type ClosingAs = { execution: string; error?: PerdureError };

export async function readReport(session: Session, id: string, closingAs?: ClosingAs): Promise<Report> {
  const { executions, expired } = await executionsOf(session, id, undefined, closingAs?.execution);
  const ledger = new Ledger(session);
  let replica = new Replica(executions[0]);
  for (const execution of executions) {
    replica = await ledger.read(execution, execution === executions.at(-1) ? closingAs : undefined);
    if (execution === executions.at(-1) && replica.closing?.status === 'continued') {
      executions.push(await readExecution(session, { workflowId: id, runId: replica.closing.runId }));
    }
  }

  const { closing, closedAt, progress, machine, stalls } = replica;
  if (!closing) await ledger.addLive(replica);
  return {
    id,
    graph: replica.execution.graph,
    status: closing && closing.status !== 'continued' ? closing.status : liveStatus(machine),
    startedAt: new Date(executions[0].startedAt),
    endedAt: closedAt === undefined ? undefined : new Date(closedAt),
    steps: progress.step,
    next: machine.next,
    nodes: [...ledger.nodes.values()].sort(inRunOrder),
    questions: [...ledger.questions.values()].map((question) =>
      question.status === 'open' && (closing || !progress.waits[question.id])
        ? { ...question, status: 'withdrawn' }
        : question,
    ),
    waits: closing ? [] : Object.values(progress.waits).map((wait) => toWaitReport(wait, id, machine)),
    signals: ledger.signals.list(closing !== undefined),
    deadline: progress.deadline === undefined ? undefined : new Date(progress.deadline),
    compensations: ledger.compensations,
    notices: closingAs ? ledger.notices.recorded : await ledger.notices.read(session),
    usage: progress.usage ?? {},
    context: decode(progress.context ?? {}) as Report['context'],
    contextSources: ledger.contextSources,
    error: closing && 'error' in closing ? closing.error : undefined,
    pauseRequested: (!closing && progress.pauseRequested && !ownWait(progress, 'pause')) || undefined,
    stalled: stalls.join('\n') || undefined,
    historyExpired: expired || undefined,
  };
}

function inRunOrder(a: NodeReport, b: NodeReport): number {
  return a.step - b.step || (a.send ?? -1) - (b.send ?? -1) || (a.node < b.node ? -1 : 1);
}

/** A report's lists, as they grow over a run's executions. */
export class Ledger {
  readonly nodes = new Map<string, NodeReport>();
  readonly questions = new Map<string, QuestionReport>();
  readonly compensations: CompensationReport[] = [];
  readonly notices: NoticeLedger = new NoticeLedger();
  readonly contextSources: Report['contextSources'] = [];
  readonly signals: SignalLedger;
  readonly #session: Session;
  /** By id: the rows of the waits that function nodes have opened. */
  readonly #waits = new Map<string, StepReport>();

  constructor(session: Session) {
    this.#session = session;
    this.signals = new SignalLedger(session);
  }

  async read(execution: Execution, closingAs?: ClosingAs): Promise<Replica> {
    const replica = new Replica(execution);
    if (this.contextSources.length === 0) this.#addSource({ by: 'start' }, Object.keys(replica.progress.context ?? {}));
    for (const wait of Object.values(replica.progress.waits)) {
      if (!this.questions.has(wait.id)) await this.#follow({ type: 'opened', wait }, wait.since, replica);
    }
    await this.signals.begin(replica);
    let endingAt = Date.now();
    for await (const fact of factsOf(this.#session, execution)) {
      if (closingAs && fact.is === 'scheduled' && fact.request.action === 'finish') {
        endingAt = fact.at;
        break;
      }
      if (fact.is === 'notice') this.notices.add(fact);
      const entry = fact.is === 'entry' && !replica.isTooLate(fact) ? fact.entry : undefined;
      if (entry) await this.#add(entry, replica);
      replica.apply(fact);
      if (entry) await this.#addSteps(entry, replica);
      await this.signals.follow(fact, replica);
      for (const event of replica.events)
        await this.#follow(event, fact.is === 'entry' ? fact.entry.at : fact.at, replica);
      for (const { task, since, error, endedAt = fact.at, child } of replica.lost) {
        Object.assign(
          this.#row(task),
          { status: error ? 'failed' : 'cancelled', attempts: error?.attempt ?? 1, error, runId: child?.workflowId },
          timing(since, endedAt),
        );
      }
    }
    if (closingAs && !replica.closing) {
      const { error } = closingAs;
      replica.apply({
        is: 'closed',
        at: endingAt,
        closing: error
          ? failure(error, statusAfter(error, execution.ref.workflowId))
          : { status: 'completed', result: null },
      });
    }
    this.#addUnfinished(replica);
    return replica;
  }

  async addLive(replica: Replica): Promise<void> {
    for (const { open, attempt, startedAt, lastError } of await liveTasks(this.#session, replica)) {
      const row = this.#row(open.task);
      Object.assign(row, { status: attempt > 0 ? 'running' : 'scheduled', attempts: attempt, error: lastError });
      if (startedAt !== undefined) row.startedAt ??= new Date(startedAt);
    }
  }

  /** To be called before the replica takes the entry. */
  async #add(entry: Entry, replica: Replica): Promise<void> {
    switch (entry.kind) {
      case 'began': {
        const { context = {}, byWorker = [] } = entry;
        const given = Object.keys(context).filter((key) => !byWorker.includes(key));
        this.#addSource({ by: 'start' }, given);
        this.#addSource({ by: 'worker' }, byWorker);
        return;
      }
      case 'finished':
        return this.#addFinished(entry, replica);
      case 'refused': {
        const question = this.questions.get(entry.id);
        if (question) question.refusal = entry.reason;
        return;
      }
      case 'suspended':
        if (replica.machine.pendingTask(taskId(entry))) this.#row(entry).attempts = entry.attempt;
        return;
      case 'undone': {
        const { activity, task, at } = entry;
        const error = entry.error && errorFromData(entry.error);
        const status = error ? 'failed' : 'undone';
        this.compensations.push({ activity, step: task?.step, status, at: new Date(at), error });
        return;
      }
      // What these do shows in the replica's `Progress`, and in its events.
      case 'folded':
      case 'edited':
      case 'used':
      case 'stepped':
      case 'reminded':
      case 'childStatus':
      case 'signalled':
      case 'offered':
      case 'nudged':
      case 'fetched':
      case 'skipped':
      case 'opened':
      case 'resolved':
      case 'withdrawn':
      case 'pauseRequested':
      case 'failed':
      case 'ended':
        return;
      default:
        entry satisfies never;
    }
  }

  async #addFinished(entry: Finished, replica: Replica): Promise<void> {
    const { node, step, recovered } = entry;
    this.#addSource({ by: 'node', node, step }, Object.keys(entry.context ?? {}));
    const { child, since, askedAt } = replica.open.get(taskId(entry)) ?? {};
    const row = this.#row(entry);
    const began = row.steps?.[0]?.startedAt.getTime() ?? Number.POSITIVE_INFINITY;
    const startedAt = askedAt ?? (child && since) ?? Math.min(began, entry.at - entry.ms);
    this.nodes.set(taskId(entry), {
      ...nameOf(entry),
      status: finishedStatus(entry),
      ...(recovered && { error: errorFromData(recovered.error) }),
      attempts: child ? 1 : (recovered?.error.attempt ?? entry.attempt),
      ...timing(startedAt, entry.at),
      ...(entry.usage && { usage: entry.usage }),
      ...(entry.metadata && { metadata: entry.metadata }),
      output: updateFrom(await this.#session.blobs.resolve(entry.writes ?? {})),
      ...((child ?? row.runId) && { runId: child?.workflowId ?? row.runId }),
      ...(row.steps && { steps: row.steps }),
    });
  }

  async #addSteps(entry: Entry, { machine }: Replica): Promise<void> {
    const steps = await stepsIn(this.#session, entry, machine);
    const task = entry.kind === 'stepped' ? machine.pendingTask(entry.task) : (entry as TaskName);
    for (const step of steps) if (task) this.#stepsOf(task).push(step);
  }

  #stepsOf(task: TaskName): StepReport[] {
    const row = this.#row(task);
    row.steps ??= [];
    return row.steps;
  }

  async #followStep(event: WaitEvent, at: number, { machine, execution }: Replica): Promise<void> {
    const { wait } = event;
    const row = this.#waits.get(wait.id);
    const task = machine.pendingTask(wait.task ?? '');
    if (event.type === 'resolved' || event.type === 'withdrawn') {
      if (row) Object.assign(row, await endOfWait(this.#session, event), { endedAt: new Date(at) });
    } else if (row) Object.assign(row, { status: 'waiting', endedAt: undefined });
    else if (task) {
      const added = toStepReport(wait, execution.ref.workflowId);
      this.#stepsOf(task).push(added);
      this.#waits.set(wait.id, added);
      const refused = this.#waits.get(refusedBefore(wait.id) ?? '');
      if (refused) refused.status = 'refused';
    }
  }

  async #follow(event: WaitEvent, at: number, replica: Replica): Promise<void> {
    const { wait } = event;
    if (wait.name !== undefined && wait.via === undefined) await this.#followStep(event, at, replica);
    if (wait.kind !== 'question') return;
    const question = this.questions.get(wait.id);
    if (event.type !== 'resolved' && event.type !== 'withdrawn') {
      this.questions.set(wait.id, { ...(await toQuestion(this.#session, wait)), status: 'open' });
    } else if (question && event.type === 'resolved' && event.resolution.kind === 'question') {
      const { value, comment, by, timedOut } = await this.#session.blobs.resolve(event.resolution.reply);
      const answer = { status: 'answered', answer: decode(value), comment, by, answeredAt: new Date(at) };
      Object.assign(question, timedOut ? { status: 'timed-out' } : answer);
    } else if (question) question.status = 'withdrawn';
  }

  #addUnfinished(replica: Replica): void {
    const { closing, closedAt, progress } = replica;
    const statuses = waitingStatuses(progress);
    for (const [id, open] of replica.open) {
      const { task, since, child, askedAt, cancelled, endedAt } = open;
      const row = this.#row(task);
      if (child) Object.assign(row, { runId: child.workflowId, startedAt: new Date(since), attempts: 1 });
      if (askedAt !== undefined) Object.assign(row, { startedAt: new Date(askedAt), attempts: 1 });
      if (row.steps) row.startedAt ??= row.steps[0]?.startedAt;
      row.status = statuses.get(id) ?? (child ? 'running' : 'scheduled');
      if (closing === undefined || closing.status === 'continued') continue;
      for (const step of row.steps ?? []) if (step.status === 'waiting') step.status = 'withdrawn';
      const error = replica.failureOf(open);
      const attempts = (child ? 1 : (error?.attempt ?? cancelled?.attempt)) ?? row.attempts;
      Object.assign(row, { status: error ? 'failed' : 'cancelled', attempts, error });
      Object.assign(row, timing(askedAt ?? since, endedAt ?? closedAt ?? since));
    }
  }

  #addSource(source: { by: 'start' | 'worker' } | { by: 'node'; node: string; step: number }, keys: string[]): void {
    if (keys.length > 0) this.contextSources.push({ ...source, keys });
  }

  #row(task: TaskName): NodeReport {
    const row = this.nodes.get(taskId(task)) ?? { ...nameOf(task), status: 'scheduled', attempts: 0 };
    this.nodes.set(taskId(task), row);
    return row;
  }
}

function timing(start: number, end: number): Pick<NodeReport, 'startedAt' | 'endedAt' | 'durationMs'> {
  return { startedAt: new Date(start), endedAt: new Date(end), durationMs: Math.max(0, end - start) };
}
