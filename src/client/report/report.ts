import { errorFromData } from '../../base/errors/error-data.ts';
import type { PerdureError } from '../../base/errors/perdure-error.ts';
import { decode } from '../../base/values/decode.ts';
import type { Entry } from '../../core/machine/entries.ts';
import { nameOf, type TaskName, taskId } from '../../core/machine/task.ts';
import { liveStatus } from '../../core/machine/waits.ts';
import { updateFrom } from '../../core/steps/writes.ts';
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
  const open = closing || progress.ending ? {} : progress.questions;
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
      question.status === 'open' && !open[question.id] ? { ...question, status: 'withdrawn' } : question,
    ),
    compensations: ledger.compensations,
    usage: progress.usage ?? {},
    context: decode(progress.context ?? {}) as Report['context'],
    contextSources: ledger.contextSources,
    error: closing && 'error' in closing ? closing.error : undefined,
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
    for (const question of Object.values(replica.progress.questions)) {
      if (!this.questions.has(question.id)) await this.#add({ kind: 'asked', question, at: question.askedAt }, replica);
    }
    for await (const fact of factsOf(this.#session, execution)) {
      if (fact.is === 'entry' && !replica.isTooLate(fact)) await this.#add(fact.entry, replica);
      replica.apply(fact);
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

  async #add(entry: Entry, replica: Replica): Promise<void> {
    const { blobs } = this.#session;
    if (entry.kind === 'began') {
      const { context = {}, byWorker = [] } = entry;
      this.#addSource(
        { by: 'start' },
        Object.keys(context).filter((key) => !byWorker.includes(key)),
      );
      this.#addSource({ by: 'worker' }, byWorker);
    }
    if (entry.kind === 'finished') {
      const { node, step, recovered } = entry;
      this.#addSource({ by: 'node', node, step }, Object.keys(entry.context ?? {}));
      const { child, since } = replica.open.get(taskId(entry)) ?? {};
      const asked = this.questions.get(taskId(entry))?.askedAt.getTime();
      const startedAt = asked ?? (child && since) ?? entry.at - entry.ms;
      const row = this.#row(entry);
      this.nodes.set(taskId(entry), {
        ...nameOf(entry),
        status: recovered ? (recovered.by === 'skip' ? 'skipped' : 'recovered') : 'completed',
        ...(recovered && { error: errorFromData(recovered.error) }),
        attempts: child ? 1 : (recovered?.error.attempt ?? entry.attempt),
        ...timing(startedAt, entry.at),
        ...(entry.usage && { usage: entry.usage }),
        ...(entry.metadata && { metadata: entry.metadata }),
        output: updateFrom(await blobs.resolve(entry.writes ?? {})),
        ...((child ?? row.runId) && { runId: child?.workflowId ?? row.runId }),
      });
    }
    if (entry.kind === 'asked') {
      this.questions.set(entry.question.id, { ...(await toQuestion(this.#session, entry.question)), status: 'open' });
    }
    const question = 'id' in entry ? this.questions.get(entry.id) : undefined;
    if (question && entry.kind === 'refused') question.refusal = entry.reason;
    if (question && entry.kind === 'answered') {
      const answer = {
        answer: decode(await blobs.resolve(entry.value)),
        comment: entry.comment,
        by: entry.by,
        answeredAt: new Date(entry.at),
      };
      Object.assign(question, entry.timedOut ? { status: 'timed-out' } : { status: 'answered', ...answer });
    }
    if (entry.kind === 'undone') {
      const error = entry.error && errorFromData(entry.error);
      const { activity, task, at } = entry;
      this.compensations.push({
        activity,
        step: task?.step,
        status: error ? 'failed' : 'undone',
        at: new Date(at),
        error,
      });
    }
  }

  #addUnfinished({ open, closing, closedAt, progress }: Replica): void {
    const ended = closing !== undefined && closing.status !== 'continued';
    for (const [id, { task, since, child, error, cancelled, endedAt }] of open) {
      const row = this.#row(task);
      if (child) Object.assign(row, { runId: child.workflowId, startedAt: new Date(since), attempts: 1 });
      row.status = child || progress.replies[id] ? 'running' : progress.postponed[id] ? 'postponed' : 'scheduled';
      if (!ended) continue;
      const isRunsError = 'error' in closing && !child && taskId(closing.error as TaskName) === id;
      const cause = isRunsError ? closing.error : error;
      const attempts = (child ? 1 : (cause?.attempt ?? cancelled?.attempt)) ?? row.attempts;
      Object.assign(row, { status: cause ? 'failed' : 'cancelled', attempts, error: cause });
      Object.assign(row, timing(since, endedAt ?? closedAt ?? since));
    }
    for (const { id, via, askedAt } of Object.values(progress.questions)) {
      const row = this.nodes.get(via ?? id);
      if (row)
        Object.assign(
          row,
          { status: ended ? 'cancelled' : 'waiting' },
          !via && { attempts: 1, startedAt: new Date(askedAt) },
        );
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
