import { PerdureError } from '../../base/errors/perdure-error.ts';
import { applyFields, type Change, replaces } from '../../base/values/change.ts';
import { mapRecord, type WireObject } from '../../base/values/wire.ts';
import { START } from '../../graph/definition.ts';
import { type Frontier, findFrontier, hasLost, racesWon } from '../steps/frontier.ts';
import { addUsage, mergeNotes, oversizeNotes } from '../steps/notes.ts';
import { compact, type Route } from '../steps/outcome.ts';
import { combineWrites, findConflict, gatherWrites, groupByKey, type Writes } from '../steps/writes.ts';
import type { Arrival } from '../waits/inbox.ts';
import type { StepItem } from '../waits/journal.ts';
import { WaitTable } from '../waits/table.ts';
import { ownWait, type WaitEvent } from '../waits/wait.ts';
import type { Adoption, Began, Choice, Edited, Entry, Finished } from './entries.ts';
import type { Draft, Progress } from './progress.ts';
import { type Task, taskId } from './task.ts';

/** Told of each new state, with the changes that made it. */
type OnCheckpoint = (changes: Record<string, Change>, cause: 'input' | 'step' | 'edit') => void;

/** The step rules. It is given entries, in any order within a step, and says what must run next. */
export class Machine {
  /** Why the run cannot go on. */
  fault?: PerdureError;
  /** Set when the step's tasks are all done and it waits for custom reducers: the writes, by key. */
  folds?: WireObject;
  onCheckpoint?: OnCheckpoint;
  readonly #progress: Draft;
  readonly #waits: WaitTable;
  #frontier: Frontier;
  #pending = new Map<string, Task>();

  /** @param progress It is the machine's from here on, and changes with each entry. */
  constructor(progress: Progress) {
    this.#progress = progress as Draft;
    this.#waits = new WaitTable(this.#progress, (task) => this.#pending.has(task));
    this.#frontier = { tasks: [], held: progress.held };
    this.#open();
  }

  get progress(): Progress {
    return this.#progress;
  }

  /** All tasks of the open step. With none, the run is over. */
  get tasks(): readonly Task[] {
    return this.#frontier.tasks;
  }

  /** Those with no recorded result. Rule 8: only these may run. */
  get pending(): Task[] {
    return [...this.#pending.values()];
  }

  /** The steps that the latest entry added to a journal. One from an attempt that was shut out adds none. */
  get newSteps(): readonly StepItem[] {
    return this.#waits.steps;
  }

  /** What became of the signal that the latest entry brought, if it brought one. */
  get arrival(): Arrival | undefined {
    return this.#waits.arrival;
  }

  get pendingCount(): number {
    return this.#pending.size;
  }

  pendingTask(id: string): Task | undefined {
    return this.#pending.get(id);
  }

  get next(): string[] {
    return [...new Set(this.pending.map(({ node }) => node))];
  }

  /** @returns What the entry did to the waits. */
  record(entry: Entry): WaitEvent[] {
    this.#waits.steps = [];
    this.#waits.arrival = undefined;
    this.#apply(entry);
    return this.#waits.events.splice(0);
  }

  #apply(entry: Entry): void {
    const progress = this.#progress;
    switch (entry.kind) {
      case 'began':
        this.#begin(entry);
        break;
      case 'finished':
        this.#finish(entry);
        break;
      case 'folded':
        if (this.folds) this.#close(entry.changes, entry.at);
        break;
      case 'edited':
        this.#edit(entry);
        break;
      case 'used':
        progress.usage = addUsage(progress.usage, entry.usage);
        break;
      case 'stepped':
        this.#waits.step(entry);
        break;
      case 'suspended':
        this.#waits.suspend(entry);
        break;
      case 'reminded':
        this.#waits.remind(entry.id, entry.at);
        break;
      case 'childStatus':
        this.#waits.noteChild(entry.id, entry.suspended);
        break;
      case 'signalled':
        this.#waits.receive(entry.signal, entry.at);
        break;
      case 'offered':
        this.#waits.offer(entry);
        break;
      case 'nudged':
        this.#waits.nudge(entry.id);
        break;
      case 'fetched':
        this.#waits.noteFetched(entry);
        break;
      case 'skipped':
        progress.skipped = (progress.skipped ?? 0) + entry.by;
        break;
      case 'opened':
        this.#waits.open(entry.wait);
        break;
      case 'refused':
        this.#waits.refuse(entry.id, entry.reason);
        break;
      case 'resolved':
        this.#waits.resolve(entry.id, entry.resolution);
        break;
      case 'withdrawn':
        this.#waits.withdraw(entry.id);
        break;
      case 'pauseRequested':
        progress.pauseRequested = entry.requested;
        break;
      case 'failed':
        progress.ending ??= entry.error;
        this.#waits.interrupt();
        break;
      case 'undone':
        progress.undone++;
        break;
      case 'ended':
        break;
      default:
        entry satisfies never;
    }
  }

  #begin(entry: Began): void {
    const progress = this.#progress;
    this.#adopt(entry.adopt, entry.at);
    Object.assign(progress, { context: entry.context, data: mergeNotes([progress, entry]).data });
    progress.routes = [this.#route(START, entry)];
    this.#advance(entry.changes, entry.at, 'input');
  }

  /** A fork and a resumed run have all of their time anew. */
  #adopt(adoption: Adoption, at: number): void {
    const { deadline } = adoption.plan;
    Object.assign(this.#progress, adoption, { deadline: deadline && at + (this.#progress.skipped ?? 0) + deadline });
  }

  #finish(entry: Finished): void {
    if (!this.#pending.delete(taskId(entry))) return;
    const unfinished = this.#waits.finish(taskId(entry));
    const undo = entry.undo ?? unfinished;
    const { node, next = [], recovered, context, data, usage } = entry;
    const { plan } = this.#progress;
    if (usage) this.#progress.usage = addUsage(this.#progress.usage, usage);
    const won = racesWon(plan, [node]);
    if (won.size > 0) {
      const losers = new Set(this.pending.filter((task) => hasLost(plan, won, task)).map(taskId));
      for (const id of losers) this.#pending.delete(id);
      this.#waits.abandon(losers);
    }
    this.#progress.done.push({
      ...(recovered?.by === 'handler'
        ? { nodes: [node], next, sends: [], errors: [recovered.error] }
        : this.#route(node, entry)),
      context,
      data,
      ...(entry.send !== undefined && { send: [entry.send, 1] }),
      writes: entry.writes ?? {},
      undo,
    });
    this.#progress.stamp = (this.#progress.stamp + entry.at) % 2 ** 50;
    this.#closeIfDone();
  }

  #closeIfDone(): void {
    const progress = this.#progress;
    if (this.#pending.size > 0 || progress.done.length === 0) return;
    progress.done = compact(progress.done);
    this.fault =
      findConflict(progress.done, progress.step + 1) ?? oversizeNotes(mergeNotes([progress, ...progress.done]));
    if (this.fault) return;
    const { folds } = gatherWrites(progress.done.map(({ writes }) => writes));
    if (Object.keys(folds).length > 0) this.folds = folds;
    else this.#close({}, 0);
  }

  #close(folded: Record<string, Change>, at: number): void {
    const progress = this.#progress;
    const { done } = progress;
    const writes = done.map((outcome) => outcome.writes);
    this.#noteWritten(writes);
    Object.assign(progress, mergeNotes([progress, ...done]));
    if (progress.within) progress.added = mergeNotes([{ context: progress.added }, ...done]).context;
    progress.step++;
    progress.undo = progress.undo.concat(done.flatMap(({ undo }) => undo));
    progress.routes = done.map(({ nodes, send, next, sends, errors }) => ({ nodes, send, next, sends, errors }));
    progress.held = this.#frontier.held;
    Object.assign(progress, { done: [], tasks: {} });
    this.#advance({ ...gatherWrites(writes).changes, ...folded }, at, 'step');
  }

  #edit({ changes, choices, asNode, adopt, data, format, at }: Edited): void {
    const progress = this.#progress;
    if (adopt) this.#adopt(adopt, at);
    if (data) progress.data = { ...progress.data, ...data };
    if (asNode === undefined) {
      progress.routes = progress.routes.map((route) => {
        const [node = ''] = route.nodes;
        return !route.send && choices[node] ? this.#route(node, choices[node]) : route;
      });
      const changed = format !== undefined && Object.keys(changes).length > 0;
      if (changed) this.#waits.markStale((id) => this.#pending.get(id)?.send === undefined);
    } else {
      progress.held = this.#frontier.held;
      this.#waits.replaceAll(format !== undefined);
      progress.routes = [this.#route(asNode, choices[asNode] ?? {})];
    }
    this.#noteWritten([mapRecord(changes, () => ({ set: null }))]);
    this.#advance(changes, at, 'edit');
    if (format !== undefined) this.#waits.dropPostponed();
    const pause = ownWait(progress, 'pause');
    if (pause && String(pause.next) !== String(this.next)) this.#waits.open({ ...pause, next: this.next });
  }

  #advance(changes: Record<string, Change>, at: number, cause: Parameters<OnCheckpoint>[1]): void {
    const progress = this.#progress;
    progress.state = applyFields(progress.state, changes);
    progress.checkpoints++;
    progress.stamp = (progress.stamp + at) % 2 ** 50;
    this.#open(() => this.onCheckpoint?.(changes, cause));
  }

  #open(opened?: () => void): void {
    const { plan, step, routes, held, done } = this.#progress;
    this.fault = undefined;
    this.folds = undefined;
    try {
      this.#frontier = findFrontier(plan, step + 1, routes, held);
    } catch (error) {
      if (!(error instanceof PerdureError)) throw error;
      this.#frontier = { tasks: [], held };
      this.fault = error;
    }
    const finished = new Set(
      done.flatMap<string | number>(({ nodes, send }) =>
        send ? Array.from({ length: send[1] }, (_, index) => send[0] + index) : nodes,
      ),
    );
    const won = racesWon(
      plan,
      done.flatMap(({ nodes }) => nodes),
    );
    this.#pending = new Map(
      this.tasks
        .filter((task) => !finished.has(task.send ?? task.node) && !hasLost(plan, won, task))
        .map((task) => [taskId(task), task]),
    );
    opened?.();
    if (!this.fault) this.#closeIfDone();
  }

  #route(node: string, { next = [], sends = [] }: Choice): Route {
    return { nodes: [node], next: [...(this.#progress.plan.nodes[node]?.next ?? []), ...next], sends };
  }

  /** Rule 9: a subgraph hands its parent only what it wrote. */
  #noteWritten(writes: readonly Writes[]): void {
    const progress = this.#progress;
    if (!progress.written) return;
    progress.written = mapRecord(groupByKey([progress.written, ...writes]), (all) =>
      all.some(replaces) ? { set: null } : combineWrites(all),
    );
  }
}
