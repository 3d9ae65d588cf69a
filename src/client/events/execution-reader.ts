import { setTimeout as sleep } from 'node:timers/promises';
import { errorFromData } from '../../base/errors/error-data.ts';
import { decode } from '../../base/values/decode.ts';
import type { Emitted, Entry, Finished } from '../../core/machine/entries.ts';
import { type TaskName, taskId } from '../../core/machine/task.ts';
import { traitsOf } from '../../core/protocol/actions.ts';
import { updateFrom } from '../../core/steps/writes.ts';
import type { Wait, WaitEvent } from '../../core/waits/wait.ts';
import type { StepReport } from '../../graph/report.ts';
import type { Closing } from '../history/closing.ts';
import { type Execution, readExecution } from '../history/executions.ts';
import { type Fact, factsOf } from '../history/facts.ts';
import { liveTasks } from '../history/live.ts';
import type { ExecutionRef } from '../history/pages.ts';
import { type OpenTask, Replica } from '../history/replica.ts';
import { endOfWait, stepsIn, toWaitReport } from '../report/steps.ts';
import { toQuestion } from '../runs/answer.ts';
import { toOutcome } from '../runs/outcome.ts';
import { ifFound, type Session } from '../session.ts';
import type { Move } from './cursor.ts';
import type { EventBody, TaskLabel } from './event.ts';
import type { Outbox } from './outbox.ts';
import { type Place, TaskEvents } from './task-events.ts';

const POLL_INTERVAL = 60;
/** Many subgraphs at once share about a hundred polls a second. */
const POLL_SHARE = 10;

/** Turns one execution of one workflow into events: those of its history, its running tasks and its subgraphs. */
export class ExecutionReader {
  readonly #session: Session;
  readonly #outbox: Outbox;
  readonly #place: Place;
  readonly #replica: Replica;
  readonly #number: number;
  /** By the id of the wait for each child: its task, and the reading of it. */
  readonly #children = new Map<string, { task: string; reading: Promise<void> }>();
  /** How many events of the next fact a cursor says were told. */
  #toldOfNext = 0;
  #polling = false;

  constructor(session: Session, outbox: Outbox, place: Place, execution: Execution) {
    this.#session = session;
    this.#outbox = outbox;
    this.#place = place;
    this.#replica = new Replica(execution);
    this.#number = execution.lineage.part ?? 0;
  }

  /** Reads until the execution closes. `isLast` is set if its ending is the whole run's. */
  async read(isLast: boolean): Promise<Closing | undefined> {
    const replica = this.#replica;
    const outbox = this.#outbox;
    const [execution = 0, count = 0, ofNext = 0] = outbox.marks.get(this.#place.prefix) ?? [];
    const told = execution > this.#number ? Number.POSITIVE_INFINITY : execution === this.#number ? count : 0;
    if (execution === this.#number) this.#toldOfNext = ofNext;

    for await (const fact of factsOf(this.#session, replica.execution, { follow: true, signal: outbox.signal })) {
      const isRoot = this.#place.prefix === '';
      if (isRoot && fact.is === 'entry' && fact.forwarded && fact.entry.kind === 'opened') {
        outbox.hear(newsKey(fact.entry.wait, ''));
      }
      if (isRoot && fact.is === 'closed') outbox.closed('');
      if (isRoot && fact.is === 'childClosed') outbox.closed(`${replica.waitOfChild(fact.workflowId)}/`);
      if (replica.facts < told) replica.apply(fact);
      else await this.#tell(fact, isLast);
      if (replica.facts === told) for (const open of replica.open.values()) this.#follow(open);
      if (replica.facts >= told) this.#poll();
      await outbox.room();
    }
    return replica.closing;
  }

  async #tell(fact: Fact, isLast: boolean): Promise<void> {
    const replica = this.#replica;
    if (fact.is === 'entry' && !replica.isTooLate(fact)) return this.#tellEntry(fact, fact.entry);
    replica.apply(fact);
    if (fact.is === 'child' || fact.is === 'childClosed') {
      const open = replica.open.get(replica.taskOfChild(fact.workflowId));
      if (open && fact.is === 'child') this.#follow(open);
      else if (open?.child) await this.#children.get(replica.waitOfChild(fact.workflowId))?.reading;
    }
    if (fact.is !== 'closed') return;

    const { closing } = fact;
    const { prefix } = this.#place;
    if (closing.status === 'continued') return this.#post(undefined);
    await this.#tellAllUnfinished();
    const end = isLast ? ({ type: 'end', outcome: await toOutcome(this.#session, closing) } as const) : undefined;
    this.#post(end, { clears: (key) => key !== prefix && key.startsWith(prefix) });
  }

  async #tellEntry(fact: Fact, entry: Entry): Promise<void> {
    const replica = this.#replica;
    if (entry.kind === 'finished') return this.#tellFinished(fact, entry);
    if (entry.kind === 'undone') await this.#tellAllUnfinished();
    const resumed = !replica.begun && replica.execution.lineage.previous !== undefined;
    replica.apply(fact);
    switch (entry.kind) {
      case 'began':
      case 'edited':
        if (resumed) this.#post({ type: 'continued' });
        else if (entry.kind === 'edited' && (!entry.adopt || Object.keys(entry.changes).length > 0)) {
          const withdrawn = replica.events.filter(({ type, wait }) => type === 'withdrawn' && wait.kind === 'question');
          const others = await Promise.all(withdrawn.map((event) => this.#eventsOfWait(event)));
          this.#postAll([{ type: 'edited', changed: Object.keys(entry.changes) }, ...others.flat()]);
        }
        return;
      case 'undone':
        this.#post({ type: 'compensated', activity: entry.activity, error: entry.error && errorFromData(entry.error) });
        return;
      case 'stepped':
      case 'suspended':
      case 'opened':
      case 'reminded':
      case 'resolved':
        return this.#tellProgress(entry);
      case 'childStatus':
      case 'signalled':
      case 'offered':
      case 'nudged':
      case 'fetched':
      case 'skipped':
      case 'folded':
      case 'used':
      case 'refused':
      case 'withdrawn':
      case 'pauseRequested':
      case 'failed':
      case 'ended':
        return;
      default:
        entry satisfies never;
    }
  }

  async #tellFinished(fact: Fact, entry: Finished): Promise<void> {
    const replica = this.#replica;
    const { writes = {}, emitted = [] } = await this.#session.blobs.resolve({
      writes: entry.writes,
      emitted: entry.emitted,
    });
    const steps = await stepsIn(this.#session, entry, replica.machine);
    const isSubgraph = this.#isSubgraph(entry);
    await this.#childrenRead(taskId(entry));

    // From here on nothing waits, so that no poll can tell of a task between its last text and its end.
    replica.apply(fact);
    for (const { task, error } of replica.lost) {
      const loser = this.#eventsOf(task);
      if (loser.ended) continue;
      loser.retract();
      loser.end(error ? { type: 'node-failed', ...loser.label, error } : { type: 'node-cancelled', ...loser.label });
    }
    const events = this.#eventsOf(entry);
    const error = entry.recovered && errorFromData(entry.recovered.error);
    const attempt = error ? Math.max(events.attempt, (!isSubgraph && error.attempt) || 1) : entry.attempt;
    events.reach(attempt);
    if (error) events.recover();
    events.emitted(attempt, 0, emitted as Emitted);
    const finished = { ...events.label, attempt, writes: updateFrom(writes), ...(error && { error }) };
    this.#postAll([...stepEvents(steps, events.label), { type: 'node-finished', ...finished }], events.forget);
  }

  /** Tells of the steps that an entry has just added, of what its task emitted before it waited, and of its waits. */
  async #tellProgress(entry: Entry): Promise<void> {
    const { machine, events: waitEvents } = this.#replica;
    const task =
      entry.kind === 'stepped' || entry.kind === 'suspended'
        ? machine.pendingTask('task' in entry ? entry.task : taskId(entry))
        : undefined;
    const told: EventBody[] = [];
    if (task && 'attempt' in entry) {
      const events = this.#eventsOf(task);
      const emitted = entry.kind === 'suspended' ? await this.#session.blobs.resolve(entry.emitted) : undefined;
      told.push(...stepEvents(await stepsIn(this.#session, entry, machine), events.label));
      events.reach(entry.attempt);
      if (emitted) events.emitted(entry.attempt, emitted.offset, emitted.items as Emitted);
    }
    const forgotten: Move[] = [];
    for (const event of waitEvents) {
      const { id, via, name } = event.wait;
      if (via !== undefined) continue;
      if (name !== undefined && event.type !== 'opened' && this.#children.has(id)) {
        await this.#children.get(id)?.reading;
        this.#children.delete(id);
        forgotten.push({ clears: (key) => key.startsWith(`${this.#place.prefix}${id}/`) });
      }
      told.push(...(await this.#eventsOfWait(event)));
    }
    this.#postAll(told, ...forgotten);
  }

  async #eventsOfWait(event: WaitEvent): Promise<EventBody[]> {
    const { wait } = event;
    const { prefix } = this.#place;
    const { machine, execution } = this.#replica;
    const opens = event.type === 'opened' || event.type === 'changed';
    const task = machine.pendingTask(wait.task ?? '');
    if (prefix && opens && (wait.kind === 'question' || wait.kind === 'pause')) {
      await this.#outbox.heard(newsKey(wait, prefix), prefix);
    }
    if (wait.kind === 'pause') {
      if (event.type === 'resolved') return [{ type: 'continued' }];
      return opens ? [{ type: 'paused', step: wait.step, next: wait.next }] : [];
    }
    if (wait.kind === 'question') {
      if (event.type === 'resolved' && event.resolution.kind === 'question') {
        const { value, comment, by, timedOut = false } = await this.#session.blobs.resolve(event.resolution.reply);
        return [{ type: 'answered', questionId: prefix + wait.id, answer: decode(value), comment, by, timedOut }];
      }
      if (event.type === 'withdrawn') return [{ type: 'question-withdrawn', questionId: prefix + wait.id }];
      const question = { ...(await toQuestion(this.#session, wait)), id: prefix + wait.id };
      if (task) this.#eventsOf(task).reach(1);
      return [{ type: opens ? 'question' : 'reminder', question }];
    }
    if (!task || wait.name === undefined || event.type === 'changed' || event.type === 'reminded') return [];
    const { label } = this.#eventsOf(task);
    const id = prefix + wait.id;
    if (opens)
      return [
        { type: 'wait-started', ...label, wait: { ...toWaitReport(wait, execution.ref.workflowId, machine), id } },
      ];
    return [{ type: 'wait-ended', ...label, waitId: id, ...(await endOfWait(this.#session, event)) }];
  }

  /** Settles when all that a task's children did has been told. */
  async #childrenRead(task: string): Promise<void> {
    for (const [id, child] of [...this.#children].filter(([, one]) => one.task === task)) {
      await child.reading;
      this.#children.delete(id);
    }
  }

  #isSubgraph(task: TaskName): boolean {
    return this.#replica.open.get(taskId(task))?.child !== undefined;
  }

  async #tellAllUnfinished(): Promise<void> {
    await Promise.all([...this.#children.values()].map(({ reading }) => reading));
    for (const open of this.#replica.open.values()) await this.#tellUnfinished(open);
  }

  async #tellUnfinished(open: OpenTask): Promise<void> {
    const { task, cancelled } = open;
    const events = this.#eventsOf(task);
    if (events.ended) return;
    const failure = this.#replica.failureOf(open);
    if (failure) {
      events.reach(this.#isSubgraph(task) ? 1 : (failure.attempt ?? 1));
      events.retract();
      return events.end({ type: 'node-failed', ...events.label, error: failure });
    }
    const { attempt = 0, emitted = [] } = await this.#session.blobs.resolve(cancelled ?? {});
    events.reach(attempt);
    events.emitted(attempt, 0, emitted as Emitted);
    events.end({ type: 'node-cancelled', ...events.label });
  }

  /** Starts to read a task's subgraph, or the graphs that it has called. */
  #follow({ task, child, calls }: OpenTask): void {
    for (const ref of child ? [child] : (calls?.values() ?? [])) {
      const id = this.#replica.waitOfChild(ref.workflowId);
      if (this.#children.has(id) || this.#replica.closing) continue;
      const events = this.#eventsOf(task);
      if (!events.ended) events.reach(1);
      const place = { prefix: `${this.#place.prefix}${id}/`, path: [...this.#place.path, task.node] };
      const reading = readSubgraph(this.#session, this.#outbox, place, ref).catch((error) => this.#outbox.end(error));
      this.#children.set(id, { task: taskId(task), reading });
    }
  }

  /** Polls the pending activities for as long as any of them can stream. */
  #poll(): void {
    const replica = this.#replica;
    const outbox = this.#outbox;
    const wanted = (): boolean => !replica.closing && [...replica.open.values()].some(streams);
    if (this.#polling || !wanted()) return;
    this.#polling = true;
    outbox.polled++;
    const loop = async (): Promise<void> => {
      for (;;) {
        await sleep(Math.max(POLL_INTERVAL, outbox.polled * POLL_SHARE, replica.open.size), undefined, {
          signal: outbox.signal,
        });
        await outbox.room();
        if (!wanted()) break;
        for (const { open, attempt, lastError, tail } of await liveTasks(this.#session, replica, outbox.signal)) {
          if (replica.closing || !replica.open.has(taskId(open.task)) || !streams(open)) continue;
          const events = this.#eventsOf(open.task);
          events.reach(attempt, lastError);
          if (tail) events.emitted(tail.attempt, tail.offset, tail.items);
        }
      }
      this.#polling = false;
      outbox.polled--;
    };
    loop().catch((error: unknown) => outbox.end(error));
  }

  #eventsOf(task: TaskName): TaskEvents {
    return new TaskEvents(this.#outbox, this.#place, task);
  }

  /** Tells the events of one fact. A cursor can point between them. */
  #postAll(events: readonly EventBody[], ...moves: Move[]): void {
    const { prefix, path } = this.#place;
    for (const [index, event] of events.entries()) {
      if (index < this.#toldOfNext) continue;
      const to = [this.#number, this.#replica.facts - 1, index + 1];
      if (index === events.length - 1) this.#post(event, ...moves);
      else this.#outbox.post({ moves: [{ key: prefix, to }], event: { ...event, path } });
    }
  }

  #post(event: EventBody | undefined, ...moves: Move[]): void {
    this.#toldOfNext = 0;
    const { prefix, path } = this.#place;
    moves.push({ key: prefix, to: [this.#number, this.#replica.facts] });
    this.#outbox.post({ moves, event: event && { ...event, path } });
  }
}

async function readSubgraph(session: Session, outbox: Outbox, place: Place, first: ExecutionRef): Promise<void> {
  for (let ref = first; ; ) {
    const execution = await ifFound(readExecution(session, ref));
    if (!execution) {
      const gone = [Number.MAX_SAFE_INTEGER, 0];
      const told = outbox.marks.get(place.prefix)?.[0] === gone[0];
      if (!told)
        outbox.post({ moves: [{ key: place.prefix, to: gone }], event: { type: 'history-expired', path: place.path } });
      return;
    }
    const closing = await new ExecutionReader(session, outbox, place, execution).read(false);
    if (closing?.status !== 'continued') return;
    ref = { workflowId: first.workflowId, runId: closing.runId };
  }
}

function stepEvents(steps: readonly StepReport[], label: TaskLabel): EventBody[] {
  return steps.map(({ name, value }) => ({ type: 'step-finished', ...label, name, value }));
}

function streams({ activity }: OpenTask): boolean {
  const request = activity?.request;
  return request !== undefined && !request.probe && request.action !== 'recover' && traitsOf(request).finishes === true;
}

/** Names one opening or revision of a wait alike in the child that has it, and in the root that hears of it. */
function newsKey(wait: Wait, prefix: string): string {
  if (wait.kind === 'pause') return `${wait.runId} ${wait.since}`;
  return `${prefix}${wait.id} ${wait.since} ${wait.kind === 'question' ? wait.revision : ''}`;
}
