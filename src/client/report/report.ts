import { errorFromData } from '../../base/errors/error-data.ts';
import type { PerdureError } from '../../base/errors/perdure-error.ts';
import { decode } from '../../base/values/decode.ts';
import type { Entry, Finished } from '../../core/machine/entries.ts';
import { nameOf, type TaskName, taskId } from '../../core/machine/task.ts';
import { updateFrom } from '../../core/steps/writes.ts';
import { finishedStatus, waitingStatuses } from '../../core/views/task-status.ts';
import { liveStatus, ownWait, type WaitEvent, waitsOf } from '../../core/waits/wait.ts';
import type { CompensationReport, NodeReport, QuestionReport, Report } from '../../graph/report.ts';
import { type Execution, executionsOf, readExecution } from '../history/executions.ts';
import { factsOf } from '../history/facts.ts';
import { liveTasks } from '../history/live.ts';
import { Replica } from '../history/replica.ts';
import { toQuestion } from '../runs/answer.ts';
import { failure } from '../runs/outcome.ts';
import type { Session } from '../session.ts';

/** @param closingAs For the run's own last activity: how it is about to end. */
export async function readReport(session: Session, id: string, closingAs?: { error?: PerdureError }): Promise<Report> {
  const { executions, expired } = await executionsOf(session, id);
  const ledger = new Ledger(session);
  let replica = new Replica(executions[0]);
  for (const execution of executions) {
    replica = await ledger.read(execution, closingAs);
    if (execution === executions.at(-1) && replica.closing?.status === 'continued') {
      executions.push(await readExecution(session, { workflowId: id, runId: replica.closing.runId }));
    }
  }

  const { closing, closedAt, progress, machine, stalls } = replica;
  if (!closing) await ledger.addLive(replica);
  return {
    id,
    graph: replica.execution.graph,
    status: closing && closing.status !== 'continued' ? closing.status : liveStatus(progress),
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
    compensations: ledger.compensations,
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
  readonly contextSources: Report['contextSources'] = [];
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
  }

  async read(execution: Execution, closingAs?: { error?: PerdureError }): Promise<Replica> {
    const replica = new Replica(execution);
    if (this.contextSources.length === 0) this.#addSource({ by: 'start' }, Object.keys(replica.progress.context ?? {}));
    for (const wait of waitsOf(replica.progress, 'question')) {
      if (!this.questions.has(wait.id)) await this.#follow({ type: 'opened', wait }, wait.since);
    }
    for await (const fact of factsOf(this.#session, execution)) {
      if (fact.is === 'entry' && !replica.isTooLate(fact)) await this.#add(fact.entry, replica);
      replica.apply(fact);
      for (const event of replica.events) await this.#follow(event, fact.is === 'entry' ? fact.entry.at : fact.at);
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
        at: Date.now(),
        closing: error ? failure(error) : { status: 'completed', result: null },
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
    const startedAt = askedAt ?? (child && since) ?? entry.at - entry.ms;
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
    });
  }

  async #follow(event: WaitEvent, at: number): Promise<void> {
    const { wait } = event;
    if (wait.kind !== 'question') return;
    const question = this.questions.get(wait.id);
    if (event.type === 'opened' || event.type === 'changed') {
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
      row.status = statuses.get(id) ?? (child ? 'running' : 'scheduled');
      if (closing === undefined || closing.status === 'continued') continue;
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
