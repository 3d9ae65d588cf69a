import { setTimeout as sleep } from 'node:timers/promises';
import { errorFromData } from '../../base/errors/error-data.ts';
import { decode } from '../../base/values/decode.ts';
import { mapRecord } from '../../base/values/wire.ts';
import type { Emitted, Entry } from '../../core/machine/entries.ts';
import { type TaskName, taskId } from '../../core/machine/task.ts';
import { updateFrom } from '../../core/steps/writes.ts';
import type { Closing } from '../history/closing.ts';
import { type Execution, readExecution } from '../history/executions.ts';
import { type Fact, factsOf } from '../history/facts.ts';
import { liveTasks } from '../history/live.ts';
import type { ExecutionRef } from '../history/pages.ts';
import { type OpenTask, Replica } from '../history/replica.ts';
import { toQuestion } from '../runs/answer.ts';
import { toOutcome } from '../runs/outcome.ts';
import { ifFound, type Session } from '../session.ts';
import type { Move } from './cursor.ts';
import type { EventBody } from './event.ts';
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
  readonly #children = new Map<string, Promise<void>>();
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
    const [execution = 0, count = 0] = outbox.marks.get(this.#place.prefix) ?? [];
    const told = execution > this.#number ? Number.POSITIVE_INFINITY : execution === this.#number ? count : 0;

    for await (const fact of factsOf(this.#session, replica.execution, { follow: true, signal: outbox.signal })) {
      const isRoot = this.#place.prefix === '';
      if (isRoot && fact.is === 'entry' && fact.forwarded) outbox.hear(newsKey(fact.entry, ''));
      if (isRoot && fact.is === 'closed') outbox.closed('');
      if (isRoot && fact.is === 'childClosed')
        outbox.closed(`${fact.workflowId.slice(replica.execution.ref.workflowId.length + 1)}/`);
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
    if (fact.is === 'entry' && !fact.forwarded && !replica.isTooLate(fact))
      return this.#tellEntry(fact, await this.#session.blobs.resolve(visible(fact.entry)));
    replica.apply(fact);
    if (fact.is === 'child' || fact.is === 'childClosed') {
      const id = fact.workflowId.slice(replica.execution.ref.workflowId.length + 1);
      const open = replica.open.get(id);
      if (open) await (fact.is === 'child' ? this.#follow(open) : this.#children.get(id));
    }
    if (fact.is !== 'closed') return;

    const { closing } = fact;
    const { prefix } = this.#place;
    if (closing.status === 'continued') return this.#post(undefined);
    await this.#tellAllUnfinished(closing);
    const end = isLast ? ({ type: 'end', outcome: await toOutcome(this.#session, closing) } as const) : undefined;
    this.#post(end, { clears: (key) => key !== prefix && key.startsWith(prefix) });
  }

  async #tellEntry(fact: Fact, entry: Entry): Promise<void> {
    const replica = this.#replica;
    const { prefix } = this.#place;
    if (prefix && (entry.kind === 'asked' || entry.kind === 'paused'))
      await this.#outbox.heard(newsKey(entry, prefix), prefix);
    const question = entry.kind === 'asked' ? await toQuestion(this.#session, entry.question) : undefined;
    if (entry.kind === 'finished') await this.#children.get(taskId(entry));
    if (entry.kind === 'undone') await this.#tellAllUnfinished(undefined);
    const resumed = !replica.begun && replica.execution.lineage.previous !== undefined;

    // From here on nothing waits, so that no poll can tell of a task between its last text and its end.
    replica.apply(fact);
    if (entry.kind === 'finished') {
      const events = this.#eventsOf(entry);
      const losers = replica.lost
        .map(({ task, error }) => ({ loser: this.#eventsOf(task), error }))
        .filter(({ loser }) => !loser.ended);
      for (const { loser, error } of losers) {
        loser.retract();
        loser.end(error ? { type: 'node-failed', ...loser.label, error } : { type: 'node-cancelled', ...loser.label });
      }
      const error = entry.recovered && errorFromData(entry.recovered.error);
      const attempt = error
        ? Math.max(events.attempt, (!this.#children.has(taskId(entry)) && error.attempt) || 1)
        : entry.attempt;
      events.reach(attempt);
      if (error) events.recover();
      events.emitted(attempt, 0, (entry.emitted ?? []) as Emitted);
      const writes = updateFrom(entry.writes ?? {});
      this.#post({ type: 'node-finished', ...events.label, attempt, writes, ...(error && { error }) }, events.forget);
      this.#children.delete(taskId(entry));
    } else if (question) {
      const open = replica.open.get(question.id);
      if (open) this.#eventsOf(open.task).reach(1);
      this.#post({ type: 'question', question: { ...question, id: prefix + question.id } });
    } else if (entry.kind === 'answered') {
      const { id, value, comment, by, timedOut = false } = entry;
      this.#post({ type: 'answered', questionId: prefix + id, answer: decode(value), comment, by, timedOut });
    } else if (entry.kind === 'paused') this.#post({ type: 'paused', step: entry.step, next: entry.next });
    else if (entry.kind === 'continued' || resumed) this.#post({ type: 'continued' });
    else if (entry.kind === 'edited' && (!entry.adopt || Object.keys(entry.changes).length > 0)) {
      this.#post({ type: 'edited', changed: Object.keys(entry.changes) });
    } else if (entry.kind === 'undone') {
      this.#post({ type: 'compensated', activity: entry.activity, error: entry.error && errorFromData(entry.error) });
    }
  }

  async #tellAllUnfinished(closing: Closing | undefined): Promise<void> {
    await Promise.all(this.#children.values());
    for (const open of this.#replica.open.values()) await this.#tellUnfinished(open, closing);
  }

  async #tellUnfinished({ task, error, cancelled }: OpenTask, closing: Closing | undefined): Promise<void> {
    const events = this.#eventsOf(task);
    if (events.ended) return;
    const failure =
      error && closing && 'error' in closing && taskId(closing.error as TaskName) === taskId(task)
        ? closing.error
        : error;
    if (failure) {
      events.reach(this.#children.has(taskId(task)) ? 1 : (failure.attempt ?? 1));
      events.retract();
      return events.end({ type: 'node-failed', ...events.label, error: failure });
    }
    const { attempt = 0, emitted = [] } = await this.#session.blobs.resolve(cancelled ?? {});
    events.reach(attempt);
    events.emitted(attempt, 0, emitted as Emitted);
    events.end({ type: 'node-cancelled', ...events.label });
  }

  /** Starts to read a task's subgraph, if it has one. */
  #follow({ task, child }: OpenTask): void {
    if (!child || this.#children.has(taskId(task)) || this.#replica.closing) return;
    const events = this.#eventsOf(task);
    if (!events.ended) events.reach(1);
    const place = { prefix: `${events.label.task}/`, path: [...this.#place.path, task.node] };
    const reading = readSubgraph(this.#session, this.#outbox, place, child);
    this.#children.set(
      taskId(task),
      reading.catch((error: unknown) => this.#outbox.end(error)),
    );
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

  #post(event: EventBody | undefined, ...moves: Move[]): void {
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

function streams({ activity }: OpenTask): boolean {
  return (
    activity !== undefined && !activity.request.probe && [undefined, 'apply', 'exit'].includes(activity.request.action)
  );
}

/** An entry without the values that no event shows, so that their blobs are not loaded. */
function visible(entry: Entry): Entry {
  if (entry.kind === 'finished') return { ...entry, sends: undefined, undo: undefined };
  if (entry.kind === 'edited')
    return { ...entry, choices: {}, changes: mapRecord(entry.changes, () => ({ unset: true })) };
  const shown = ['asked', 'answered', 'paused', 'continued', 'undone'].includes(entry.kind);
  return shown ? entry : { kind: 'entered', at: entry.at, input: null };
}

function newsKey(entry: Entry, prefix: string): string {
  if (entry.kind === 'asked') return `asked ${prefix}${entry.question.id} ${entry.at}`;
  return entry.kind === 'paused' ? `paused ${entry.runId} ${entry.at}` : '';
}
