import { type Wire, wireEquals } from '../../base/values/wire.ts';
import type { Fetched, Offered, Stepped, Suspended } from '../machine/entries.ts';
import { type Draft, type TaskProgress, undoOf } from '../machine/progress.ts';
import { taskId } from '../machine/task.ts';
import type { Chunk } from '../steps/chunks.ts';
import { type Arrival, EMPTY_INBOX, type KeptSignal, receive, type SentSignal, without } from './inbox.ts';
import { append, type OutcomeItem } from './journal.ts';
import {
  findWait,
  ownWait,
  ownWaits,
  type QuestionWait,
  type Resolution,
  WAIT_TRAITS,
  type Wait,
  type WaitEvent,
} from './wait.ts';

/** How many withdrawn waits a task remembers. A loop of races leaves one behind each time. */
const MOST_INTERRUPTED = 600;

/**
 * The only code that writes a `Progress`'s waits, tasks and inbox. Entries can come late: from a race's loser, or from a
 * child of a run that is failing. What is about a wait or a task that has gone is dropped here, and nowhere else.
 */
export class WaitTable {
  /** What has happened since the machine last took them. */
  readonly events: WaitEvent[] = [];
  /** The steps that it last added to a journal. */
  steps: Stepped['steps'] = [];
  arrival?: Arrival;
  readonly #progress: Draft;
  readonly #isPending: (task: string) => boolean;

  constructor(progress: Draft, isPending: (task: string) => boolean) {
    this.#progress = progress;
    this.#isPending = isPending;
  }

  /** Opens a wait, or brings it up to date if it is open. */
  open(given: Wait): void {
    const { waits } = this.#progress;
    const task = given.via === undefined || given.format1 ? given.task : waits[given.via]?.task;
    const orphaned = task === undefined ? given.via !== undefined : !this.#isPending(task);
    if (!given.format1 && (orphaned || this.#progress.ending)) return;

    const open = waits[given.id];
    let wait = { ...given, task } as Wait;
    // A child has the last word on its own waits.
    if (open && (wait.via === undefined || wait.format1)) wait = updated(open, wait);
    if (task !== undefined && wait.via === undefined) wait = this.#noteOpened(task, wait);
    waits[wait.id] = wait;
    if (wait !== open) this.events.push({ type: open ? 'changed' : 'opened', wait });
  }

  /** Adds a running node's steps to its journal. */
  step({ task, pass, attempt, steps, undo }: Stepped): void {
    const before = this.#progress.tasks[task] ?? {};
    if (!this.#isPending(task) || pass !== (before.pass ?? 0) || attempt < (before.attempt ?? 1)) return;
    this.#update(task, { attempt });
    if (steps.length === 0) return;
    const journal = append(
      before.journal,
      steps.map(({ since: _since, at: _at, ...step }) => step as Wire),
    );
    this.#update(task, { journal, undo: before.undo ?? undo, failedCalls: undefined });
    this.steps = steps;
  }

  /** Ends a pass of a function node. */
  suspend(entry: Suspended): void {
    const { waits, kept = [], attempt, steps, emitted, yielded } = entry;
    const task = taskId(entry);
    if (!this.#isPending(task)) return;
    const { journal = { pages: [], length: 0 }, pass = 0, fresh = [], ...before } = this.#progress.tasks[task] ?? {};
    const wanted = new Set([...kept, ...waits.map(({ name }) => name)]);
    for (const wait of ownWaits(this.#progress, task)) if (!wanted.has(wait.name)) this.#interrupt(wait);
    for (const wait of waits) if (!fresh.includes(wait.name ?? '')) this.open(wait);

    const unseen = fresh.filter((name) => wanted.has(name));
    this.#update(task, {
      ...(steps && { journal: { pages: [...journal.pages, steps.items], length: journal.length + steps.count } }),
      undo: before.undo ?? entry.undo,
      pass: pass + 1,
      attempt,
      spent: attempt - 1 || undefined,
      postponed: undefined,
      emitted: emitted?.end ?? before.emitted,
      asleep: !yielded && unseen.length === 0 && !this.#progress.ending,
      fresh: unseen.length > 0 ? unseen : undefined,
      stale: undefined,
      failedCalls: before.failedCalls?.filter(({ name = '' }) => unseen.includes(name)),
    });
  }

  remind(id: string, now: number): void {
    const open = this.#progress.waits[id];
    if (open?.kind !== 'question' && open?.kind !== 'signal') return;
    const wait: Wait = open.kind === 'signal' ? { ...open, due: true } : reminded(open, now);
    this.#progress.waits[id] = wait;
    this.events.push({ type: 'reminded', wait, before: open, now });
  }

  receive(signal: SentSignal, at: number): void {
    const progress = this.#progress;
    [progress.inbox, this.arrival] = receive(progress.inbox ?? EMPTY_INBOX, progress.uid, signal, at);
  }

  offer({ id, opening, signal }: Offered): void {
    const wait = findWait(this.#progress, 'signal', id);
    if (wait?.opening === opening && !wait.offer?.signal) this.#progress.waits[id] = { ...wait, offer: { signal } };
  }

  nudge(id: string): void {
    const wait = findWait(this.#progress, 'signal', id);
    if (wait) this.#progress.waits[id] = { ...wait, nudges: (wait.nudges ?? 0) + 1 };
  }

  noteFetched({ id, task, nudges, signal, at }: Fetched): void {
    if (signal) this.receive({ ...signal, admitted: true }, at);
    const noted = (wait: Wait): Wait => {
      if (wait.id !== id || wait.kind !== 'signal') return wait;
      return signal ? { ...wait, fetched: (wait.fetched ?? 0) + 1, looked: undefined } : { ...wait, looked: nudges };
    };
    const { waits, tasks } = this.#progress;
    const { interrupted } = tasks[task] ?? {};
    if (waits[id]) waits[id] = noted(waits[id]);
    else if (interrupted) this.#update(task, { interrupted: interrupted.map(noted) });
  }

  noteChild(id: string, suspended: boolean): void {
    const wait = this.#progress.waits[id];
    if (wait?.kind === 'child') this.#progress.waits[id] = { ...wait, suspended };
  }

  refuse(id: string, refusal: string): void {
    const wait = this.#progress.waits[id];
    if (wait?.kind === 'question') this.#progress.waits[id] = { ...wait, refusal };
  }

  resolve(id: string, resolution: Resolution): void {
    const progress = this.#progress;
    const wait = progress.waits[id];
    if (resolution.kind === 'signal' && resolution.signal && !this.#take(id, resolution.signal, resolution.byChild))
      return;
    if (wait) this.#close({ type: 'resolved', wait, resolution });
    if (wait?.name !== undefined && wait.via === undefined) this.#addOutcome(wait, resolution);
    if (wait?.name !== undefined || wait?.via !== undefined) return;
    const task = wait?.task;
    switch (resolution.kind) {
      case 'question':
        if (task !== undefined) this.#update(task, { reply: resolution.reply, stale: undefined });
        return;
      case 'pause':
        if (wait) Object.assign(progress, { released: progress.step + 1, pauseRequested: false });
        return;
      case 'postponement':
      case 'sleep':
      case 'signal':
      case 'external':
        return;
      case 'child': {
        const { handback, format1 } = resolution;
        this.#withdrawAll(({ via }) => via === id);
        // A child that completed has its nodes to undo, whatever became of its task.
        if (task === undefined && !format1) this.#keepUndo(handback.undo);
        else this.#update(task ?? id, { handback, format1 });
        return;
      }
      default:
        resolution satisfies never;
    }
  }

  withdraw(id: string): void {
    const wait = this.#progress.waits[id];
    if (wait?.kind === 'child') this.#withdrawAll(({ via }) => via === id);
    if (wait) this.#close({ type: 'withdrawn', wait });
  }

  /** Ends a task that has its result, and gives what there is to undo of its subgraph or its steps. */
  finish(task: string): Chunk[] {
    const undo = undoOf(this.#progress.tasks[task]);
    this.#withdrawAll((wait) => wait.task === task);
    delete this.#progress.tasks[task];
    return undo;
  }

  /** Ends tasks that have lost their race. */
  abandon(tasks: ReadonlySet<string>): void {
    this.#withdrawAll(({ task = '', format1 }) => tasks.has(task) && !format1);
    for (const task of tasks) {
      if (this.#progress.tasks[task]?.format1) continue;
      this.#keepUndo(undoOf(this.#progress.tasks[task]));
      delete this.#progress.tasks[task];
    }
  }

  /** Ends the open step's tasks for an edit that replaces them. One that runs again will give its waits new ids. */
  replaceAll(countRestarts: boolean): void {
    const progress = this.#progress;
    this.#withdrawAll(({ task }) => task !== undefined);
    const restarted = Object.entries(progress.tasks).map(([task, replaced]) => {
      this.#keepUndo(undoOf(replaced));
      // The next pass, so that an attempt from before cannot add to the new journal.
      const hasRun = replaced.pass ?? replaced.postponed;
      return [task, { restarts: (replaced.restarts ?? 0) + 1, pass: hasRun && (replaced.pass ?? 0) + 1 }];
    });
    progress.tasks = countRestarts ? Object.fromEntries(restarted) : {};
  }

  /** For an edit that has routed the run anew. A postponed task has not begun, so it may have been routed away. */
  dropPostponed(): void {
    this.#withdrawAll((wait) => wait.kind === 'postponement' && !this.#isPending(wait.task));
  }

  /** Marks the tasks whose waits were worked out from a state that has since been edited. A send has its own input. */
  markStale(takesState: (task: string) => boolean): void {
    for (const { kind, task, via, name } of Object.values(this.#progress.waits)) {
      if ((kind === 'question' || name) && task !== undefined && via === undefined && takesState(task)) {
        this.#update(task, { stale: true, asleep: undefined });
      }
    }
  }

  /**
   * Withdraws the waits of a run that is ending. Each task keeps its own, to go on with if the run is resumed. A child
   * may yet complete, so the wait for it stays.
   */
  interrupt(): void {
    for (const wait of Object.values(this.#progress.waits)) if (!WAIT_TRAITS[wait.kind].works) this.#interrupt(wait);
  }

  /**
   * Takes a signal out of the inbox, unless its task has been woken meanwhile: the wait may then have lost a race, and the
   * signal would be lost with it. What a child says that it took is gone, whatever has become of its wait here.
   */
  #take(id: string, signal: KeptSignal, byChild = false): boolean {
    const { inbox, waits, tasks } = this.#progress;
    if (!byChild && !tasks[waits[id]?.task ?? '']?.asleep) return false;
    if (inbox) this.#progress.inbox = without(inbox, signal);
    return true;
  }

  #interrupt(wait: Wait): void {
    this.withdraw(wait.id);
    if (wait.task === undefined || wait.via !== undefined || WAIT_TRAITS[wait.kind].works) return;
    const { interrupted = [] } = this.#progress.tasks[wait.task] ?? {};
    const kept = [...interrupted.slice(1 - MOST_INTERRUPTED), wait];
    this.#update(wait.task, { interrupted: kept, stale: undefined, asleep: undefined });
  }

  /** Hands the outcome of a function node's wait to its next pass. */
  #addOutcome(wait: Wait, given: Resolution): void {
    const { id, task = '', name = '', deadline } = wait;
    const { journal, fresh = [], failedCalls = [] } = this.#progress.tasks[task] ?? {};
    let resolution = given;
    if (given.kind === 'child' && wait.kind === 'child') {
      this.#withdrawAll(({ via }) => via === id);
      this.#keepUndo(given.handback.undo);
      const { result, state } = given.handback;
      resolution = { ...given, handback: { result, state: result === undefined ? state : {} } };
      if (given.error) this.#update(task, { failedCalls: [...failedCalls, { ...wait, from: undefined }] });
    }
    if (given.kind === 'external' && wait.kind === 'external' && given.error) {
      this.#update(task, { failedCalls: [...failedCalls, { ...wait, options: '' }] });
    }
    const item: OutcomeItem = { kind: 'outcome', name, resolution, deadline };
    this.#update(task, { journal: append(journal, [item as Wire]), fresh: [...fresh, name], asleep: undefined });
  }

  /** Keeps a task's record in step with a wait that it opens, and gives the wait as the table is to hold it. */
  #noteOpened(task: string, wait: Wait): Wait {
    const { interrupted = [], postponed = 0 } = this.#progress.tasks[task] ?? {};
    const earlier = interrupted.find(({ id }) => id === wait.id);
    const others = interrupted.filter((one) => one !== earlier);
    this.#update(task, { stale: undefined, interrupted: others.length > 0 ? others : undefined });
    if (wait.kind === 'postponement') {
      // A postponement needs no entry to end it: the task's next one shows that it is over.
      const over = ownWait(this.#progress, 'postponement', task);
      if (over) this.resolve(over.id, { kind: 'postponement' });
      this.#update(task, { postponed: postponed + 1, spent: wait.spent || undefined });
    }
    return earlier ? reopened(earlier, wait) : wait;
  }

  #update(task: string, fields: TaskProgress): void {
    this.#progress.tasks[task] = { ...this.#progress.tasks[task], ...fields };
  }

  #keepUndo(undo: readonly Chunk[] = []): void {
    if (undo.length > 0) this.#progress.undo = this.#progress.undo.concat(undo);
  }

  #withdrawAll(matches: (wait: Wait) => boolean): void {
    for (const wait of Object.values(this.#progress.waits)) if (matches(wait)) this.#close({ type: 'withdrawn', wait });
  }

  #close(event: WaitEvent): void {
    delete this.#progress.waits[event.wait.id];
    this.events.push(event);
  }
}

/** An open wait after its task has worked it out again. It is the same object if nothing differs, and it keeps its times. */
function updated(open: Wait, wait: Wait): Wait {
  if (open.kind !== 'question' || wait.kind !== 'question')
    return wait.kind === 'pause' || wait.kind !== open.kind ? wait : open;
  if (sameQuestion(open, wait)) return open;
  const { prompt, data, options, schema, roles } = wait;
  return { ...open, prompt, data, options, schema, roles, refusal: undefined, revision: open.revision + 1 };
}

/** A wait that is opened again. A question gets its whole time anew, since nobody could answer it meanwhile. */
function reopened(earlier: Wait, wait: Wait): Wait {
  if (earlier.kind !== wait.kind) return wait;
  if (earlier.kind === 'signal' && wait.kind === 'signal') {
    return { ...wait, since: earlier.since, deadline: earlier.deadline, fetched: earlier.fetched };
  }
  if (earlier.kind !== 'question' || wait.kind !== 'question') return earlier;
  return { ...wait, revision: earlier.revision + Number(!sameQuestion(earlier, wait)) };
}

/** A question with its reminders counted up to a time, and its roles widened if that is due. */
function reminded(question: QuestionWait, now: number): QuestionWait {
  const { since, remind, escalation } = question;
  return {
    ...question,
    reminders: remind && Math.floor((now - since) / remind),
    escalation: escalation && now >= since + escalation.after ? { ...escalation, done: true } : escalation,
  };
}

function sameQuestion(a: QuestionWait, b: QuestionWait): boolean {
  const fields = ['prompt', 'data', 'options', 'schema', 'roles'] as const;
  return fields.every((field) => wireEquals(a[field] as Wire, b[field] as Wire));
}
